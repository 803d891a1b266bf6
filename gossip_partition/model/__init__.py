"""The types that every layer shares: data in and out, the problem, its limits and its solution."""
