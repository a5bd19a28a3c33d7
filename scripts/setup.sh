# SPDX-License-Identifier: GPL-3.0-or-later
# Shared by the scripts beside it, which set $root first: installs what is missing, and builds.
# All of it speaks on standard error and leaves standard input alone, for the command's sake.

build=${LORAKIT_BUILD_DIR:-$root/build}

say() { printf 'lorakit: %s\n' "$*" >&2; }
fail() { say "$@"; exit 1; }

# Runs on every call, so it starts one process and no more.
is_built() {
    local built_from
    [[ -f $build/built ]] && read -r built_from <"$build/built" && [[ $built_from == "$root" ]] &&
        [[ ! $root/python/lorakit -nt $build/built ]] &&
        [[ -z $(find "$root"/{CMakeLists.txt,cmake,include,lib,apps,grc,python} \
            \( -path "$root/python/lorakit" -o -name __pycache__ \) -prune \
            -o -newer "$build/built" -print -quit 2>/dev/null) ]]
}

build_product() {
    cmake -S "$root" -B "$build" -G Ninja -DPython3_EXECUTABLE=/usr/bin/python3 --log-level=WARNING -Wno-dev &&
    cmake --build "$build" --target modules
}

ensure_built() {
    is_built && return
    mkdir -p "$build"
    (
        flock 9
        is_built && exit
        printf '%s\n' "$root" >"$build/building"
        build_product && mv "$build/building" "$build/built"
    ) 9>"$build/lock" >&2 </dev/null || fail "the build failed"
}

export_paths() {
    export PATH=$build/bin:$PATH
    export PYTHONPATH=$build/python${PYTHONPATH:+:$PYTHONPATH}
    export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
}
