#!/usr/bin/env bash
# Type-check the source under the name that QGIS imports it by, whatever the checkout is called.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

checkout=$PWD
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
mkdir "$folder/gossip_territories"
cp -R __init__.py algorithms gossip_partition "$folder/gossip_territories"
cd "$folder/gossip_territories"
"$checkout/.venv/bin/python" -m mypy --config-file "$checkout/pyproject.toml" \
    --cache-dir "$checkout/.mypy_cache" . "$@"
