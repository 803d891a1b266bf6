"""What a layer means: demand, depots, regions, areas and ways. `files` has read it already."""
