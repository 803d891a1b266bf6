"""How both ends take a run's inputs. They differ only in the libraries that do the reading."""
