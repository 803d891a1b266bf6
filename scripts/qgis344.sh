#!/usr/bin/env bash
# Run the plugin's tests in QGIS 3.44, from conda-forge. Arguments go to pytest.
#
#     scripts/qgis344.sh tests/algorithms/test_tools.py -k batch
#
# QGIS (about 3 GB) is installed on first use and kept in the user's cache folder. It needs micromamba.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

packages=(qgis=3.44.7 scipy shapely pytest openpyxl pyogrio rasterio geopandas)

cache=${XDG_CACHE_HOME:-$HOME/.cache}/gossip-territories
prefix=$cache/qgis344
stamp=$prefix/.complete

if ! command -v micromamba >/dev/null; then
    echo "micromamba is needed to install and run QGIS 3.44. Install it, and put it on PATH." >&2
    exit 1
fi

mkdir -p "$cache"
exec 9>"$cache/qgis344.lock"
flock 9
if [[ ! -f $stamp || $(<"$stamp") != "${packages[*]}" ]]; then
    echo "Installing QGIS 3.44 in $prefix. This takes about two minutes, once." >&2
    rm -rf "$prefix"
    micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge \
        "${packages[@]}" </dev/null
    echo "${packages[*]}" >"$stamp"
fi
exec 9>&-

# `testpaths` counts only where the arguments name no test.
exec env -u PYTHONPATH PYTHONNOUSERSITE=1 PYTHONDONTWRITEBYTECODE=1 micromamba run --prefix "$prefix" \
    python -m pytest -p no:cacheprovider -o testpaths=tests/algorithms "$@"
