"""Choices on a table of costs, clients by candidates."""
