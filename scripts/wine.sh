#!/usr/bin/env bash
# Run the library's tests in Python for Windows, under Wine. Arguments go to pytest.
#
#     scripts/wine.sh tests/storage -k replace
#
# Python 3.12 and numpy 1.26 are those of QGIS for Windows: integers have 32 bits by default, and text
# is cp1252. They are installed on first use and kept in the user's cache folder, with a Wine prefix
# of their own (about 1.5 GB). It needs micromamba, pip and a 64-bit Wine.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

python=3.12
wheels=(
    'numpy==1.26.*' 'shapely==2.1.*' scipy geopandas pyogrio pyproj rasterio matplotlib tqdm
    exactextract hypothesis networkx openpyxl 'pyarrow<21' pytest
    colorama tzdata # only Windows needs these, and pip reads such conditions for the system it runs on
)

cache=${XDG_CACHE_HOME:-$HOME/.cache}/gossip-territories
root=$cache/windows
stamp=$root/.complete
wanted="$python ${wheels[*]}"

export WINEPREFIX=$root/prefix WINEARCH=win64 WINEDEBUG=-all
# Wine's own C library lacks functions that numpy calls. Its debugger and the installers of .NET and
# of a browser would each wait for a click.
export WINEDLLOVERRIDES='ucrtbase=n,b;winedbg.exe=d;mscoree=d;mshtml=d'

need() {
    echo "$1" >&2
    exit 1
}

build() {
    command -v micromamba >/dev/null ||
        need "micromamba is needed to fetch Python for Windows. Install it, and put it on PATH."
    python3 -m pip --version >/dev/null ||
        need "python3 needs pip to fetch the libraries. On Debian: apt-get install python3-pip"
    echo "Installing Python for Windows in $root. This takes about two minutes, once." >&2
    rm -rf "$root"
    CONDA_OVERRIDE_WIN=10 micromamba create --quiet --yes --prefix "$root/python" --platform win-64 \
        --override-channels --channel conda-forge "python=$python"
    rm -rf "$root/python/lib" # made by micromamba for Linux; Wine would take it for Lib
    local libraries=$root/python/Lib/site-packages
    python3 -m pip install --quiet --no-compile --only-binary=:all: --platform win_amd64 \
        --python-version "$python" --target "$libraries" "${wheels[@]}"
    # Wine 8 lacks what these two call, and Python does without them.
    rm "$root/python/DLLs/_wmi.pyd"
    printf 'import _winapi\n\ndel _winapi.CopyFile2\n' >"$libraries/sitecustomize.py"
    wine winecfg -v win10 2>&1 | cat
    echo "$wanted" >"$stamp"
}

command -v wine >/dev/null || need "Wine is needed. On Debian: apt-get install wine wine64"

mkdir -p "$cache"
exec 9>"$cache/windows.lock"
flock 9
if [[ ! -f $stamp || $(<"$stamp") != "$wanted" ]]; then
    build </dev/null 9>&-
fi
exec 9>&-

# Wine shows this machine's root as drive Z.
if [[ -d ${GOSSIP_PARTITION_DATA:-} ]]; then
    GOSSIP_PARTITION_DATA=Z:$(cd "$GOSSIP_PARTITION_DATA" && pwd -P)
fi
# Compiling the libraries anew in every process would take longer than most tests do.
unset PYTHONDONTWRITEBYTECODE
export PYTHONPYCACHEPREFIX=Z:$root/bytecode
# Python under Wine cannot open a terminal or a file as a standard stream, so each is a pipe.
true | PYTHONPATH=Z:$(pwd -P) WINEPATH="Z:$root/python;Z:$root/python/Library/bin" \
    wine "$root/python/python.exe" -m pytest -p no:cacheprovider "$@" 2>&1 | cat
