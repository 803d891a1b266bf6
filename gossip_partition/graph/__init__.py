"""Gossip on the nodes of a graph: friction cells, roads and whole areas.

`solve` is the core. `matrix`, `friction`, `roads` and `areas` each make a graph for it.
"""
