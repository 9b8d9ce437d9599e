# shellcheck shell=bash
# The sim command: random histories in the simulated world. The program checks its own arguments.

command_sim() {
    local build=plain
    if [[ ${1-} == -b ]]; then
        [[ ${2-} =~ ^(plain|asan)$ ]] || die "-b takes plain or asan"
        build=$2
        shift 2
    fi
    need_packages "${BUILD_PACKAGES[@]}" "${SUITE_PACKAGES[@]}" "${TEST_PACKAGES[@]}"
    echo "Building in build-dev/$build" >&2
    quietly build "$build" sim/random/ringmc-sim
    set_up_sanitizers
    exec "${FIXED_ADDRESSES[@]}" "$BUILDS/$build/sim/random/ringmc-sim" "$@"
}
