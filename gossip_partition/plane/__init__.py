"""Partitions of the plane: exchange, integrals, centres and balance."""
