#!/usr/bin/env bash
# Make sure that .venv exists and holds the project, with the named extra (test or bench) if any.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

extra=${1:-}
stamp=.venv/.installed${extra:+-$extra}

usable() {
    "$1" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null
}

if ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
    # PyQGIS belongs to the system's Python, which need not be the first on PATH.
    python=/usr/bin/python3
    usable $python || scripts/apt.sh python3-venv || true
    usable $python || python=python3
    if ! usable $python; then
        echo "Python 3.10 or later is needed, with its venv module." >&2
        exit 1
    fi
    $python -m venv --system-site-packages .venv
fi

if ! cmp -s pyproject.toml "$stamp"; then
    echo "Installing the project${extra:+ and its $extra tools} in .venv" >&2
    # Distributions with a Python before 3.13 build QGIS's and GDAL's modules for numpy 1.
    .venv/bin/python -m pip install --quiet 'numpy<2; python_version<"3.13"' \
        --editable ".${extra:+[$extra]}" </dev/null
    cp pyproject.toml "$stamp"
fi
