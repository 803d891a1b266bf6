"""Split a territory into service regions, each with a depot, by gossip coverage."""

from .errors import InputError

__all__ = ["InputError"]
