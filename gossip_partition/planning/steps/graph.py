"""Steps on any graph. They are the graph engine's own."""

from ...gossip.graph.priced import gossip_with_prices, remeasure_trips
from ...gossip.graph.run import GraphRun
from ...gossip.graph.solve import gossip

__all__ = ["GraphRun", "gossip", "gossip_with_prices", "remeasure_trips"]
