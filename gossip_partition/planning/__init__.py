"""From a request to solved regions. `driver` leads the way, and `routes` chooses the solvers."""
