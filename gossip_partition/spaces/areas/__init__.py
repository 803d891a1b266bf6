"""Whole areas as the nodes of a graph."""
