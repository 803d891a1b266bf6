"""The QGIS end of the plugin: layers in, results out.

Each folder imports only from those after it: `gui`, `processing`, `write`, `read`, `adapters`.
"""
