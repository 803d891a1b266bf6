#!/usr/bin/env bash
# Run a command in a Debian 13 root, which has QGIS 3.40, Python 3.13, numpy 2.2 and shapely 2.1.
#
#     scripts/debian13.sh python3 -m pytest tests/algorithms
#
# The root (about 3 GB) is built on first use and kept in the user's cache folder. The command sees
# the checkout, /tmp and the real data at their usual paths. It needs root on a Debian machine.
set -euo pipefail

packages=(
    qgis python3-qgis qgis-providers xvfb xauth fonts-dejavu-core
    python3-scipy python3-shapely python3-geopandas python3-pyogrio python3-rasterio
    python3-matplotlib python3-tqdm python3-pytest python3-hypothesis
)
wheels=(exactextract) # not in Debian

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/gossip-territories
root=$cache/debian13
stamp=$root/.complete
wanted="${packages[*]} ${wheels[*]}"

# Mounts are made in a namespace of this process's own, so none outlives it, even if it is killed.
if [[ ${1:-} != --unshared ]]; then
    exec unshare --mount --propagation private bash "${BASH_SOURCE[0]}" --unshared "$@"
fi
shift

mirror() {
    # shellcheck disable=SC2016
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p
}

build() {
    echo "Building a Debian 13 root in $root. This takes about five minutes, once." >&2
    export DEBIAN_FRONTEND=noninteractive
    if [[ -z $(mirror) ]] || ! command -v debootstrap; then
        apt-get update -qq
        apt-get install -qq --yes debootstrap debian-archive-keyring
    fi
    if [[ -z $(mirror) ]]; then
        echo "This machine's apt sources name no Debian mirror." >&2
        return 1
    fi
    rm -rf --one-file-system "$root"
    debootstrap --variant=minbase trixie "$root" "$(mirror)"
    apt-config dump | sed -n '/^Acquire::https\?::Proxy/p' >"$root/etc/apt/apt.conf.d/proxy"
    printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d" # start no services
    chmod +x "$root/usr/sbin/policy-rc.d"
    echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/unsafe-io"
    mount -t proc proc "$root/proc"
    inside apt-get -o Acquire::Retries=3 update -qq
    inside apt-get -o Acquire::Retries=3 -o Dpkg::Use-Pty=0 \
        install -qq --yes --no-install-recommends "${packages[@]}"
    inside apt-get clean
    umount "$root/proc"
    "$checkout/.venv/bin/python" -m pip install --quiet --no-deps --only-binary=:all: \
        --python-version 3.13 --target "$root/usr/local/lib/python3.13/dist-packages" "${wheels[@]}"
    echo "$wanted" >"$stamp"
}

inside() {
    chroot "$root" env -i --chdir="${folder:-/}" PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 \
        DEBIAN_FRONTEND=noninteractive PYTHONDONTWRITEBYTECODE=1 \
        ${http_proxy:+"http_proxy=$http_proxy"} ${CI:+"CI=$CI"} \
        ${OPENBLAS_CORETYPE:+"OPENBLAS_CORETYPE=$OPENBLAS_CORETYPE"} \
        ${OPENBLAS_L2_SIZE:+"OPENBLAS_L2_SIZE=$OPENBLAS_L2_SIZE"} \
        ${data:+"GOSSIP_PARTITION_DATA=$data"} "$@"
}

share() {
    mkdir -p "$root$1"
    mount --rbind "$1" "$root$1"
}

mkdir -p "$cache"
exec 9>"$cache/debian13.lock"
flock 9
if [[ ! -f $stamp || $(<"$stamp") != "$wanted" ]]; then
    build >"$cache/debian13.log" </dev/null
fi
exec 9>&-

mount -t proc proc "$root/proc"
share /dev
share /tmp
if [[ -d ${GOSSIP_PARTITION_DATA:-} ]]; then
    data=$(cd "$GOSSIP_PARTITION_DATA" && pwd -P)
    share "$data"
fi
share "$checkout"
folder=$checkout inside "${@:-true}"
