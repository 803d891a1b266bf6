"""Gossip on whole points, areas or cells, whose loads are lumpy and may be of several kinds."""
