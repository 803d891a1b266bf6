"""The Processing provider, and the two ends of a run in QGIS: layers in, results out."""
