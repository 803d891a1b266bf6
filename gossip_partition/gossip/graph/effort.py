"""How much work each effort buys on a graph. More lowers the cost a little, and takes longer."""

from typing import NamedTuple


class Effort(NamedTuple):
    nodes: int  # in the coarsest graph, unless there are many regions
    work: float  # of the search by swaps, in table entries
    balancing: int  # sweeps on the coarsest graph


EFFORTS = {
    "quick": Effort(2000, 0, 20),
    "normal": Effort(2000, 4e8, 40),
    "thorough": Effort(4000, 4e9, 150),
}
