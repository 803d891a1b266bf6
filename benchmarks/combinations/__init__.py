"""Every way of measuring, crossed with each form of demand and each kind of request.

`grounds` makes the inputs, `cases` asks for a plan of each kind, `running` has the product make
it, `judging` finds its faults, `records` keeps the figures, and `comparing` sets two runs side by
side. Only `running` calls the product, and only by its public names.
"""
