#!/usr/bin/env bash
# Run every test: the library, the plugin in this machine's QGIS, and both on Debian 13.
# What this machine cannot run is named at the end. With CI set, that is a failure.
set -uo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

failed=()
skipped=()

stage() {
    printf '\n== %s\n' "$1"
    "${@:2}" </dev/null || failed+=("$1")
}

# QGIS comes first, so that pip sees the system's packages before it chooses its own.
scripts/apt.sh qgis python3-qgis qgis-providers python3-venv fonts-dejavu-core pypy3 xvfb xauth
scripts/venv.sh test || exit

stage "The library" .venv/bin/python -m pytest -q

# The plugin's tests have a process to themselves: pyproj crashes QGIS's worker threads.
if version=$(.venv/bin/python -c 'from qgis.core import Qgis; print(Qgis.QGIS_VERSION)' 2>/dev/null); then
    stage "The plugin in QGIS $version" .venv/bin/python -m pytest -q tests/algorithms
else
    skipped+=("The plugin in this machine's QGIS: .venv/bin/python cannot import qgis.")
fi

if [[ $EUID -eq 0 ]] && grep -qsx ID=debian /etc/os-release && unshare --mount true; then
    pytest=(scripts/debian13.sh python3 -m pytest -q -p no:cacheprovider)
    stage "The engine on Debian 13" "${pytest[@]}" tests/{gossip,geometry}
    stage "The plugin in QGIS 3.40 on Debian 13" "${pytest[@]}" tests/algorithms
else
    skipped+=("QGIS 3.40 on Debian 13: it needs root on a Debian machine, with the right to mount.")
fi

echo
for name in ${failed[@]+"${failed[@]}"}; do echo "Failed: $name"; done
for reason in ${skipped[@]+"${skipped[@]}"}; do echo "Skipped: $reason"; done
[[ ${#failed[@]} -eq 0 && (${#skipped[@]} -eq 0 || -z ${CI:-}) ]]
