"""Location and allocation on a `ClientTable`: which sites get depots, and whom each serves.

`choice` solves the p-median problem, by the swaps of `interchange` and the bound of `bounds`.
`covering` builds coverage and the p-centre on it. `transport` and `assignment` keep load limits.
"""
