"""Which file, layer, band and field each option means. Both ends share this, and read by it."""
