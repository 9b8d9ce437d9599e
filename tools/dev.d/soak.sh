# shellcheck shell=bash
# The soak command: the chaos test at length.

command_soak() {
    local build=plain
    if [[ ${1-} == -b ]]; then
        [[ ${2-} =~ ^(plain|asan|tsan)$ ]] || die "-b takes plain, asan or tsan"
        build=$2
        shift 2
    fi
    (($# <= 1)) || die "soak takes one seed at most"
    if (($# == 1)); then
        [[ $1 =~ ^[0-9]{1,19}$ ]] || die "the seed '$1' is not a number of up to 19 digits"
        export RINGMC_CHAOS_SEED=$1
    fi
    need_packages "${BUILD_PACKAGES[@]}" "${SUITE_PACKAGES[@]}" "${TEST_PACKAGES[@]}"
    echo "Building in build-dev/$build" >&2
    quietly build "$build" integration/chaos/soak
    set_up_sanitizers
    exec "${FIXED_ADDRESSES[@]}" "$BUILDS/$build/integration/chaos/soak"
}
