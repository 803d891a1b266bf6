"""Gossip in the plane, after Bullo, Carli and Frasca (arXiv 0903.3642): "the paper".

The exchange rule is `EdgePartition.exchange` in `edge_partition.py`, and its geometry is
`EdgeTable.exchanged` in `edge_table.py`. `../settle.py` chooses the pairs, and says when to stop.
`solve.py` leads through a whole run: seed, search, gossip and finish.

    The paper                        Here
    the environment Q                the frame, a rectangle around the territory
    a partition v                    `EdgeTable`
    the density φ                    the demand, as a `GridView` or a `PointView`
    the centroid Cd(v_i)             `sites[i]`, the place of region i's depot
    the bisector half-space          `Lines.bisectors`
    the map T_ij                     `EdgePartition.exchange`
    the multicenter function H       the cost, which is H for each unit of demand

Other partitions vary that rule:

    `PointPartition`       on a few weighted points, for the search
    `PricedPartition`      under a limit on loads
    `ConnectedPartition`   with each region in one piece on each land mass
    `TolledPartition`      under a limit on the demand that changes region

Lengths are in metres. In the shapes of arrays, N counts regions, n points, e edges and m pairs.
"""
