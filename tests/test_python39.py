"""On the Python 3.9 of older QGIS for Windows and macOS, the plugin loads to say what it needs.

Debian 12's `pypy3` is a Python 3.9. QGIS is not built for it, so `qgis` is a stand-in here.
"""

import shutil
import subprocess
import zipfile

import pytest

from gossip_partition.specs import TOOLS
from scripts.build_zip import build
from tests.support import missing

START = """
import builtins, sys
from unittest.mock import MagicMock

lenient_zip = zip
builtins.zip = lambda *iterables: lenient_zip(*iterables)  # PyPy takes `strict`; CPython 3.9 won't

class Base:
    def __getattr__(self, name):
        return MagicMock()

algorithms = []
qgis = MagicMock()
qgis.core.QgsProcessingAlgorithm = qgis.core.QgsProcessingLayerPostProcessorInterface = Base
qgis.core.QgsProcessingProvider = type("Provider", (Base,), {"addAlgorithm": algorithms.append})
qgis.core.QgsProcessingException = RuntimeError
for name in ("", ".core", ".PyQt", ".PyQt.QtCore", ".PyQt.QtGui", ".PyQt.QtXml", ".PyQt.QtWidgets"):
    sys.modules["qgis" + name] = qgis.core if name == ".core" else qgis

import gossip_territories

plugin = gossip_territories.classFactory(MagicMock())
plugin.initGui()
plugin.provider.loadAlgorithms()
sys.platform = sys.argv[1]
for listed in algorithms:
    algorithm = listed.createInstance()
    algorithm.initAlgorithm()
    algorithm.name(), algorithm.shortHelpString(), algorithm.tags(), algorithm.icon()
    if type(algorithm).__name__ == "ToolAlgorithm":
        can, reason = algorithm.canExecute()
        assert not can and algorithm.checkParameterValues({}, None) == (False, reason)
        algorithm.prepareAlgorithm({}, None, None)
        try:
            algorithm.processAlgorithm({}, None, None)
        except RuntimeError as error:
            print(error)
plugin.unload()
"""


def python39():
    for program in filter(None, map(shutil.which, ("python3.9", "pypy3.9", "pypy3"))):
        version = subprocess.run([program, "-V"], capture_output=True, text=True).stdout
        if version.startswith("Python 3.9."):
            return program
    return missing("there is no Python 3.9: on Debian 12, install pypy3")


@pytest.mark.parametrize(("platform", "remedy"), [("win32", "3.34.6"), ("darwin", "2026")])
def test_the_plugin_loads_and_every_tool_says_what_it_needs(tmp_path, platform, remedy):
    with zipfile.ZipFile(build(tmp_path)) as archive:
        archive.extractall(tmp_path)
    command = [python39(), "-c", START, platform]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("needs Python 3.10 or later, and this QGIS has 3.9") == len(TOOLS)
    assert remedy in done.stdout
