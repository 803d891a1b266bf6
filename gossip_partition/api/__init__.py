"""The Python end: a function for each tool, and the result that it returns."""
