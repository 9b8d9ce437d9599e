# shellcheck shell=bash
# Runs checks side by side and counts their results. RUN is the folder that collects them.

begin_run() {
    # Not under build-dev/: tests put unix sockets here, whose paths must be short.
    RUN=$(mktemp -d "${TMPDIR:-/tmp}/ringmc.XXXXXX")
    export RUN TMPDIR=$RUN
    touch "$RUN/counts"
    JOB_IDS=()
    trap clean_up EXIT
    trap 'exit 130' INT
    trap 'exit 143' TERM HUP
}

clean_up() {
    local job
    for job in $(jobs -p); do
        kill -- "-$job" 2>/dev/null || true
    done
    wait
    rm -rf "$RUN" 2>/dev/null || true
}

# Each job gets a process group, so that clean_up reaches all that it started.
in_background() {
    set -m
    "$@" </dev/null &
    JOB_IDS+=($!)
    set +m
}

# record NAME PASSED FAILED SECONDS LOG
record() {
    echo "$2 $3" >>"$RUN/counts"
    if (($3 == 0)); then
        printf 'ok      %-32s %5d passed %4d s\n' "$1" "$2" "$4"
    else
        printf 'FAILED  %-32s %5d failed %4d s\n' "$1" "$3" "$4"
        { printf '\n======== %s\n' "$1" && cat "$5"; } >"$(mktemp "$RUN/failure.XXXXXX")"
    fi
}

# check NAME COMMAND...: counts each test of a Check suite, and any other command as one.
# Status 77 says that it cannot run here, and its last line why.
check() {
    local log status=0 start=$SECONDS passed=1 failed=0
    log=$(mktemp "$RUN/log.XXXXXX")
    "${@:2}" >"$log" 2>&1 || status=$?
    if ((status == 77)); then
        printf 'SKIPPED %-32s %s\n' "$1" "$(tail -n 1 "$log")"
        return
    fi
    local totals='Checks: ([0-9]+), Failures: ([0-9]+), Errors: ([0-9]+)'
    if [[ $(grep -aE "^[0-9]+%: $totals" "$log" | tail -n 1) =~ $totals ]]; then
        failed=$((BASH_REMATCH[2] + BASH_REMATCH[3]))
        passed=$((BASH_REMATCH[1] - failed))
    elif ((status != 0)); then
        passed=0
    fi
    if ((status != 0 && failed == 0)); then
        failed=1
        echo "exit status $status" >>"$log"
    fi
    record "$1" "$passed" "$failed" $((SECONDS - start)) "$log"
}

# prepare NAME COMMAND...: for a step that others need. It counts only if it fails.
prepare() {
    local log start=$SECONDS
    log=$(mktemp "$RUN/log.XXXXXX")
    "${@:2}" >"$log" 2>&1 && return
    record "$1" 0 1 $((SECONDS - start)) "$log"
    return 1
}

# Waits for the jobs, prints the failures and the totals, and exits.
finish_run() {
    local job passed=0 failed=0 good bad
    for job in "${JOB_IDS[@]}"; do
        wait "$job" || record "tools/dev itself" 0 1 0 <(echo "a job ended with status $?")
    done
    find "$RUN" -maxdepth 1 -name 'failure.*' -exec cat {} +
    while read -r good bad; do
        passed=$((passed + good)) failed=$((failed + bad))
    done <"$RUN/counts"
    printf '\n%d passed, %d failed\n' "$passed" "$failed"
    exit $((failed > 0 || passed == 0))
}
