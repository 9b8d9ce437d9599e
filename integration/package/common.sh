# shellcheck shell=bash
# What the packaging tests share. Each works in a new folder, WORK, outside the checkout.
set -euo pipefail
shopt -s inherit_errexit

: "${SOURCE_DIR:?run this through meson test}" "${BUILD_DIR:?}" "${VERSION:?}"
# shellcheck disable=SC2034 # the tests use it
readonly SONAME=libringmc.so.${VERSION%%.*}
export LC_ALL=C
# Meson points this at the build folder, which would stand in for the library under test.
unset LD_LIBRARY_PATH DESTDIR

WORK=$(mktemp -d)
readonly WORK
trap 'jobs -p | xargs -r kill; wait; rm -rf "$WORK"' EXIT
cd "$WORK"

fail() {
    printf '%s\n' "$*" >&2
    exit 1
}

need_programs() {
    local program
    for program; do
        command -v "$program" >/dev/null || fail "this test needs $program"
    done
}

# run_tests FUNCTION...: stops each at its first failed command, and counts them as Check does.
run_tests() {
    local name status failures=0
    for name; do
        # Not in an `if`, where bash would ignore -e.
        set +e
        (
            set -eE
            trap 'echo "line $LINENO: $BASH_COMMAND"' ERR
            "$name"
        ) >"$WORK/log" 2>&1
        status=$?
        set -e
        if ((status != 0)); then
            failures=$((failures + 1))
            echo "$name failed:" && tail -n 60 "$WORK/log"
        fi
    done
    echo "$((100 * ($# - failures) / $#))%: Checks: $#, Failures: $failures, Errors: 0"
    ((failures == 0))
}

# The public headers as an #include names them.
public_headers() {
    find "$SOURCE_DIR/include" -name '*.h' -printf '%P\n' | sort
}

# only_packages NAME...: hides every other library from pkg-config.
only_packages() {
    local name
    mkdir "$WORK/pkgconfig"
    for name; do
        ln -s "$(pkg-config --variable=pcfiledir "$name")/$name.pc" "$WORK/pkgconfig"
    done
    unset PKG_CONFIG_PATH
    export PKG_CONFIG_LIBDIR=$WORK/pkgconfig
}

# needed_by FILE: the shared libraries that it names.
needed_by() {
    objdump --private-headers "$1" | awk '$1 == "NEEDED" { print $2 }'
}

# first_block PAGE LANGUAGE: the page's first code block in that language.
first_block() {
    awk -v opening="\`\`\`$2" 'inside && /^```/ { exit } inside; $0 == opening { inside = 1 }' \
        "$SOURCE_DIR/$1" | grep '' || fail "$1 has no $2 block"
}

start_server() {
    memcached --unix-socket="$WORK/socket" --user="$(id -un)" --threads=1 &
    until [[ -S $WORK/socket ]]; do
        kill -0 $! || fail "memcached did not start"
        sleep 0.02
    done
}

# run_example PROGRAM: the README's example must store its greeting and read it back.
run_example() {
    local output
    # It takes no timeout, so its clock is slowed. LD_PRELOAD cannot take a path with a space.
    ln -sf "$BUILD_DIR/integration/support/libslow-clock.so" "$WORK"
    output=$(LD_PRELOAD=$WORK/libslow-clock.so "$1" "$WORK/socket")
    [[ $output == hello ]] || fail "$1 printed '$output'"
}
