"""Gossip on the nodes of a graph. `solve` leads through the steps."""
