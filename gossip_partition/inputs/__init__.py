"""What both ends mean by an input: tables, numbers, coordinates, depots, regions and demand."""
