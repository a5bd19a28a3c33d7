# SPDX-License-Identifier: GPL-3.0-or-later
# Shared by the scripts beside it: installs what is missing, and builds what has changed.
# It speaks on standard error and leaves standard input alone, for the command's sake.
set -euo pipefail

root=$(readlink -f "${BASH_SOURCE[0]}")
root=${root%/scripts/*}
build=${LORAKIT_BUILD_DIR:-$root/build}
[[ $build == /* ]] || build=$PWD/$build
source "$root/scripts/packages.sh"

say() { printf 'lorakit: %s\n' "$*" >&2; }
fail() {
    say "$@"
    exit 1
}

# Sets $python and $bindings to those of the last build, and succeeds if they still stand.
# The file `origin` carries the date of GNU Radio's bindings, so an upgrade shows.
has_same_origin() {
    local origin=$build/origin checkout
    [[ -f $origin ]] && { read -r checkout && read -r python && read -r bindings; } <"$origin" &&
        [[ $checkout == "$root" && ${LORAKIT_PYTHON:-$python} == "$python" && -x $python ]] &&
        [[ ! $bindings -nt $origin && ! $bindings -ot $origin ]]
}

# Runs on every call, so it starts one process and no more. Python's sources are linked into the
# build, and only a change in their list matters.
is_built() {
    has_same_origin && [[ -f $build/built && ! $root/python/lorakit -nt $build/built ]] &&
        [[ -z $(find "$root"/{CMakeLists.txt,scripts/packages.sh,cmake,include,lib,apps,python} \
            \( -samefile "$root/python/lorakit" -o -name __pycache__ \) -prune \
            -o -newer "$build/built" -print -quit) ]]
}

install_product_packages() {
    install_packages product && touch "$build/packages" || say "going on with what is installed"
}

# Sets $python and $bindings, installing GNU Radio and the build's tools where they are missing.
ensure_gnuradio() {
    { read -r python && read -r bindings; } < <(find_gnuradio) || python='' bindings=''
    [[ $python || -z ${LORAKIT_PYTHON:-} ]] ||
        fail "LORAKIT_PYTHON is $LORAKIT_PYTHON, which cannot import GNU Radio"
    install_product_packages
    [[ $python ]] || { read -r python && read -r bindings; } < <(find_gnuradio) ||
        fail "no python3 here imports GNU Radio: install it, or set LORAKIT_PYTHON to one that does"
}

# conda's compilers work only in an activated environment, and the user's shell may not be one.
use_tools() {
    local environment=${python%/bin/*} script
    if [[ -d $environment/conda-meta ]]; then
        export CONDA_PREFIX=$environment PATH=$environment/bin:$PATH
        set +eu
        for script in "$environment"/etc/conda/activate.d/*.sh; do source "$script"; done
        set -eu
    fi
    # A compiler can take a gigabyte, and small computers have more cores than that.
    local cores gigabytes
    cores=$(nproc)
    gigabytes=$(awk '/MemAvailable/ { print int($2 / 1e6 + 0.5) }' /proc/meminfo)
    ((gigabytes > 0)) || gigabytes=1
    export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$((gigabytes < cores ? gigabytes : cores))}
}

# configure FOLDER [OPTIONS]: CMake, quiet unless it fails.
configure() {
    local generator=()
    [[ -f $1/CMakeCache.txt ]] || ! command -v ninja >/dev/null || generator=(-G Ninja)
    mkdir -p "$1"
    cmake -S "$root" -B "$1" "${generator[@]}" "${@:2}" >"$1/configure.log" ||
        fail "CMake failed: its progress is in $1/configure.log"
}

is_cached() { grep -qsxF "$1" "$build/CMakeCache.txt"; }

# A folder that the user configured, from these sources and for this Python, keeps its options.
start_afresh() {
    if [[ -f $build/configure.log ]] || ! is_cached "CMAKE_HOME_DIRECTORY:INTERNAL=$root" ||
        ! is_cached "Python3_EXECUTABLE:FILEPATH=$python"; then
        rm -rf "$build"/{CMakeCache.txt,CMakeFiles,.ninja_log,.ninja_deps,python/gnuradio/lorakit}
    fi
    rm -f "$build"/{origin,built,test-packages/requirements.txt}
    say "building for $python in $build"
    configure "$build" -DPython3_EXECUTABLE="$python"
    printf '%s\n' "$root" "$python" "$bindings" >"$build/origin"
    touch -r "$bindings" "$build/origin"
}

build_product() {
    is_built && return # by another run, while this one waited
    touch "$build/building" # first, so that an edit during the build is seen next time
    if has_same_origin; then
        [[ $build/packages -nt $root/scripts/packages.sh ]] || install_product_packages
        use_tools
        [[ -f $build/CMakeCache.txt ]] || start_afresh
    else
        ensure_gnuradio
        use_tools
        start_afresh
    fi
    cmake --build "$build" --target modules || fail "the build failed"
    # Where Python is told to write no byte code, each run would compile the package again.
    "$python" -m compileall -q "$build/python" "$root"/python/lorakit/*/ || true
    mv "$build/building" "$build/built"
}

# Runs a command while no other script works on the build folder.
exclusively() {
    mkdir -p "$build" 2>/dev/null && [[ -w $build ]] ||
        fail "cannot write to $build: set LORAKIT_BUILD_DIR to a folder of your own"
    (
        flock -n 9 || { say "waiting for another build" && flock 9; }
        "$@" 9>&-
    ) 9<"$build" >&2 </dev/null
}

ensure_built() {
    is_built && return
    exclusively build_product
    has_same_origin
}

export_paths() {
    export PATH=$build/bin:$PATH:$build/test-servers/usr/sbin:$build/test-servers/usr/bin
    export PYTHONPATH=$build/python${PYTHONPATH:+:$PYTHONPATH}
    export NODE_PATH=$build/node-packages/node_modules${NODE_PATH:+:$NODE_PATH}
    export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
}
