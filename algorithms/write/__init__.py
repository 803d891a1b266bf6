"""Results into files and sinks, onto the map, and onto printed pages."""
