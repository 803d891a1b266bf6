"""The entry point of the Gossip Territories plugin for QGIS."""


def classFactory(iface: object) -> object:
    from .algorithms.plugin import Plugin

    return Plugin(iface)
