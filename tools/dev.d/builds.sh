# shellcheck shell=bash
# The build folders under build-dev/.

readonly BUILDS=$ROOT/build-dev
JOBS=$(nproc)
readonly JOBS

# Runs compilers, which spend a quarter of their time on page faults unless the heap has huge pages.
with_huge_pages() {
    GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.top_pad=$((16 << 20)) "$@"
}

# Prints a build's compiler, then its Meson options, a line each.
build_settings() {
    local sanitized=(-Dtests=enabled -Doptimization=1 -Db_lundef=false -Dwerror=true)
    local lines=-Dc_args=-gline-tables-only
    local fatal="$lines -fno-sanitize-recover=all -fno-omit-frame-pointer"
    case $1 in
    demo) printf '%s\n' gcc -Dtests=disabled ;;
    plain) printf '%s\n' gcc -Dtests=enabled -Dwerror=true ;;
    clang) printf '%s\n' clang -Dtests=enabled -Dwerror=true -Doptimization=0 ;;
    asan) printf '%s\n' clang "${sanitized[@]}" -Db_sanitize=address,undefined "$fatal" ;;
    tsan) printf '%s\n' clang "${sanitized[@]}" -Db_sanitize=thread "$lines" ;;
    fuzz)
        printf '%s\n' clang "${sanitized[@]}" -Db_sanitize=address,undefined \
            "$fatal -fsanitize=fuzzer-no-link"
        ;;
    esac
}

# Runs a command while no other holds the lock NAME.
locked() {
    mkdir -p "$BUILDS"
    { flock 9 && "${@:2}" 9>&-; } 9>"$BUILDS/$1.lock"
}

configure_unlocked() {
    local folder=$BUILDS/$1 settings
    mapfile -t settings < <(build_settings "$1")
    local stamp="$ROOT ${settings[*]}"
    if [[ -f $folder/settings && $(<"$folder/settings") == "$stamp" ]]; then
        ninja -C "$folder" --quiet build.ninja
        return
    fi
    rm -rf "$folder"
    CC=${settings[0]} meson setup "${settings[@]:1}" "$folder" "$ROOT" &&
        echo "$stamp" >"$folder/settings"
}

configure() {
    locked "$1" configure_unlocked "$1"
}

# build BUILD TARGET...
build() {
    configure "$1" &&
        locked "$1" with_huge_pages ninja -C "$BUILDS/$1" --quiet -j "$JOBS" -k 0 "${@:2}"
}

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || {
        printf '%s\n' "$output" >&2
        return 1
    }
}
