"""Gossip in the plane. `solve` leads through the steps."""
