# shellcheck shell=bash
# The bench command. It shares the demo's build, which is the release build that users get.

readonly BENCH=tools/bench/ringmc-bench

build_bench() {
    configure demo || return
    # A folder that was configured before libmemcached was installed has no benchmark.
    if ! ninja -C "$BUILDS/demo" -t query "$BENCH" >/dev/null 2>&1; then
        rm -f "$BUILDS/demo/settings"
    fi
    build demo "$BENCH"
}

command_bench() {
    need_packages "${BUILD_PACKAGES[@]}" memcached libmemcached-dev openssl \
        php-cli php-memcached python3-pylibmc
    echo "Building build-dev/demo/$BENCH" >&2
    quietly build_bench
    exec "$BUILDS/demo/$BENCH" "$@"
}
