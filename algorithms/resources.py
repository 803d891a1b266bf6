"""The files that ship with the plugin."""

from pathlib import Path

from qgis.PyQt.QtGui import QIcon

FOLDER = Path(__file__).resolve().parent.parent / "resources"
ICON_PATH = str(FOLDER / "icon.svg")


def load_icon() -> QIcon:
    return QIcon(ICON_PATH)
