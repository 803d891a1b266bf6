"""The files that ship with the plugin."""

from pathlib import Path

from qgis.PyQt.QtGui import QIcon

FOLDER = Path(__file__).resolve().parent.parent / "resources"
ICON = str(FOLDER / "icon.svg")


def icon() -> QIcon:
    return QIcon(ICON)
