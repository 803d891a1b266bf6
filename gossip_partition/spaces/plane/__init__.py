"""Straight-line distances."""
