"""The toolbox's algorithms: their parameters, and one run from reading to loading."""
