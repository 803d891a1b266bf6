"""Adjust a stored result by hand: the model behind the Adjust panel."""
