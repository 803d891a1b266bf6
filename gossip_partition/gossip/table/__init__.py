"""Gossip on whole points, areas or cells, whose loads are lumpy and may be of several kinds.

`solve` runs a `task`: it lets copies of a plan `anneal` under a `penalty`, and then settle. The
exchange is `TablePartition.exchange` in `partition`, with its steps in `offer` and `sharing`.
"""
