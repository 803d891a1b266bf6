"""How much work each effort buys on a graph. More lowers the cost a little, and takes longer."""

from __future__ import annotations

from typing import NamedTuple

NODES_PER_REGION = 16  # at least, in the coarsest graph
SAMPLE_PER_REGION = 30  # nodes: more stand for a large graph no better, once gossip has refined it
LEAST_SAMPLE = 0.4  # of an effort's nodes
SAMPLE_WORK = 0.3  # of an effort's work: the best choice on a sample is not the best on the graph


class Effort(NamedTuple):
    nodes: int  # that are searched at once
    work: float  # of the search by swaps, in table entries
    balancing: int  # sweeps on the coarsest graph

    def scaled(self, size: int, count: int) -> Effort:
        """Return the effort for so many regions, on a graph of `size` nodes."""
        if size <= 2 * self.nodes:
            return self
        share = min(max(SAMPLE_PER_REGION * count / EFFORTS["normal"].nodes, LEAST_SAMPLE), 1)
        return Effort(round(self.nodes * share), self.work * SAMPLE_WORK * share**2, self.balancing)


EFFORTS = {
    "quick": Effort(2000, 0, 20),
    "normal": Effort(2000, 4e8, 40),
    "thorough": Effort(4000, 4e9, 150),
}
