#!/usr/bin/env bash
# Install those of the named Debian packages that are missing. Fails where that cannot be done.
set -euo pipefail

command -v apt-get >/dev/null || exit 1
missing=()
for package in "$@"; do
    if [[ $(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>&1) != installed ]]; then
        missing+=("$package")
    fi
done
[[ ${#missing[@]} -gt 0 ]] || exit 0
if [[ $EUID -ne 0 ]]; then
    echo "As root, run: apt-get install ${missing[*]}" >&2
    exit 1
fi

echo "Installing ${missing[*]}" >&2
export DEBIAN_FRONTEND=noninteractive
apt=(apt-get -qq -o Acquire::Retries=3 -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0)
# A source that has nothing to do with these packages may be out of reach.
"${apt[@]}" update || echo "Some package lists could not be updated." >&2
"${apt[@]}" install --yes --no-install-recommends "${missing[@]}" </dev/null >/dev/null
