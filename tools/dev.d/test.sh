# shellcheck shell=bash
# The test command. The builds are compiled in turn, and the suites of one build run at a time.
# The later builds and the linters run beside them.

readonly FUZZ_RUNS=100000 FUZZ_LIMIT_S=15

set_up_sanitizers() {
    export ASAN_OPTIONS=detect_leaks=1:detect_stack_use_after_return=1:allocator_may_return_null=1
    # Touching fresh pages is most of what a short test costs.
    ASAN_OPTIONS+=:quarantine_size_mb=16:max_uar_stack_size_log=16:malloc_context_size=10
    export UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1
    export TSAN_OPTIONS=halt_on_error=1:second_deadlock_stack=1
    # Sanitizers before LLVM 18 crash under the wider address randomisation of newer kernels.
    # Some containers forbid turning it off.
    FIXED_ADDRESSES=(setarch "$(uname -m)" --addr-no-randomize)
    "${FIXED_ADDRESSES[@]}" true 2>/dev/null || FIXED_ADDRESSES=()
}

# Passes on the lines that are among SUITES, or all if that is empty.
only_wanted() {
    if ((${#SUITES[@]} == 0)); then cat; else grep -Fx -f <(printf '%s\n' "${SUITES[@]}") || true; fi
}

# suites_of BUILD: their names, a line each. The build must be configured.
suites_of() {
    local only=()
    [[ $1 != tsan ]] || only=(--suite threaded)
    [[ $1 != asan || ${#SUITES[@]} != 0 ]] || only=(--no-suite aside)
    meson test -C "$BUILDS/$1" --no-rebuild --list "${only[@]}" |
        awk -F '[ :]' '/ringmc:/ { print $NF }'
}

fuzz_targets() {
    find "$ROOT/tests/fuzz" -maxdepth 1 -name 'fuzz_*.c' -printf '%f\n' | sed 's/\.c$//' | sort
}

# run_suites BUILD SUITE...
run_suites() {
    # More than the cores, since many tests wait, and to get a fair share of a busy machine.
    prepare "$1: meson test" "${FIXED_ADDRESSES[@]}" meson test -C "$BUILDS/$1" --no-rebuild \
        --num-processes $((4 * JOBS)) --wrapper "bash ${RUN_SUITE@Q} $1" "${@:2}" || true
    [[ ! -f $RUN/$1.lines ]] || sort "$RUN/$1.lines"
}

# Leaves the suites running, as a job that the caller must wait for.
test_build() {
    prepare "$1: configure" configure "$1" || return 0
    local suites
    mapfile -t suites < <(suites_of "$1" | only_wanted)
    if ((${#suites[@]} == 0)); then
        ((${#SUITES[@]} > 0)) || record "$1: suites" 0 1 0 <(echo "found none to run")
        return 0
    fi
    prepare "$1: build" build "$1" "${suites[@]/#/suite-}" || return 0
    locked suites run_suites "$1" "${suites[@]}" &
    SUITE_JOBS+=($!)
}

# New inputs go to the first folder, so the corpus in the tree is only read.
fuzz() {
    local corpus=$ROOT/tests/fuzz/corpus/${1#fuzz_}
    mkdir "$RUN/$1"
    "${FIXED_ADDRESSES[@]}" "$BUILDS/fuzz/tests/fuzz/$1" -seed=1 -runs="$FUZZ_RUNS" \
        -max_total_time="$FUZZ_LIMIT_S" -timeout=600 -verbosity=0 -artifact_prefix="$BUILDS/$1-" \
        "$RUN/$1" "$corpus"
}

test_fuzz() {
    local target targets
    mapfile -t targets < <(fuzz_targets | only_wanted)
    ((${#targets[@]} > 0)) || return 0
    prepare "fuzz: build" build fuzz "${targets[@]/#/tests/fuzz/}" || return 0
    for target in "${targets[@]}"; do
        check "fuzz: $target" fuzz "$target"
    done
}

# test_builds LINT BUILD...
test_builds() {
    local build job SUITE_JOBS=()
    for build in "${@:2}"; do
        if [[ $build == fuzz ]]; then test_fuzz; else test_build "$build"; fi
    done
    ((!$1)) || lint_warnings asan
    for job in "${SUITE_JOBS[@]}"; do
        wait "$job"
    done
}

refuse_unknown_suites() {
    quietly configure "$1" || exit 1
    local suite known
    known=$(suites_of "$1" && fuzz_targets)
    for suite in "${SUITES[@]}"; do
        grep -qFx -- "$suite" <<<"$known" ||
            die "there is no suite '$suite'; there are: ${known//$'\n'/ }"
    done
}

command_test() {
    local chosen=(plain asan tsan fuzz) lint=$(($# == 0))
    if [[ ${1-} == -b ]]; then
        [[ ${2-} =~ ^(plain|asan|tsan|fuzz)$ ]] || die "-b takes plain, asan, tsan or fuzz"
        chosen=("$2")
        shift 2
    fi
    SUITES=("$@")
    RUN_SUITE=$ROOT/tools/dev.d/run-suite
    local packages=("${BUILD_PACKAGES[@]}" "${SUITE_PACKAGES[@]}" "${TEST_PACKAGES[@]}")
    ((!lint)) || packages+=("${LINT_PACKAGES[@]}")
    need_packages "${packages[@]}"
    (($# == 0)) || refuse_unknown_suites "${chosen[0]}"

    echo "Building in build-dev/: ${chosen[*]}"
    set_up_sanitizers
    begin_run
    in_background test_builds "$lint" "${chosen[@]}"
    if ((lint)); then
        choose_files
        in_background lint_chosen_files
    fi
    finish_run
}
