"""Travel time, over a friction raster or roads."""
