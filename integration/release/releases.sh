# shellcheck shell=bash
# The releases of releases.txt, each built once from the git history and kept under build-dev/.
HERE=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")")
readonly HERE
# shellcheck source=integration/package/common.sh
source "$HERE/../package/common.sh"

history() {
    git -C "$SOURCE_DIR" "$@"
}

# A whole history that lacks a release is a failure. Having none is not.
skip_without_history() {
    if [[ -e $SOURCE_DIR/.git && $(history rev-parse --is-shallow-repository) == false &&
        $(history rev-list --count HEAD) != 1 ]]; then
        return
    fi
    echo "Not compared with release $1: there is no git history to build it from." \
        "Use a whole clone, or git fetch --unshallow."
    exit 77
}

# build_release COMMIT FOLDER: unoptimised, as that is quickest and has the debug information.
build_release() {
    rm -rf "$2" && mkdir -p "$2" &&
        history archive "$1" | tar -x -C "$2" &&
        meson setup -Dbuildtype=debug -Ddefault_library=shared "$2/build" "$2" &&
        ninja -C "$2/build" ringmc && touch "$2/built"
}

# Sets RELEASES to their folders, oldest first. Each has the source, and in build/ what it makes.
build_releases() {
    need_programs git meson ninja
    local version commit folder
    RELEASES=()
    while read -r version commit; do
        folder=$SOURCE_DIR/build-dev/releases/$commit
        if [[ ! -f $folder/built ]] && ! history cat-file -e "$commit^{commit}" 2>/dev/null; then
            skip_without_history "$version"
            fail "the git history lacks $commit, which releases.txt names for $version"
        fi
        mkdir -p "${folder%/*}"
        {
            flock 9
            [[ -f $folder/built ]] || build_release "$commit" "$folder" >build.log 2>&1 </dev/null ||
                fail "cannot build release $version: $(tail -n 30 build.log)"
        } 9>"$folder.lock"
        RELEASES+=("$folder")
    done < <(grep '^[0-9]' "$HERE/releases.txt")
    ((${#RELEASES[@]} > 0)) || fail "releases.txt names no release"
}

# with_each_release COMMAND...: runs it with RELEASE set to each one's folder.
with_each_release() {
    # shellcheck disable=SC2034 # the command uses it
    for RELEASE in "${RELEASES[@]}"; do
        "$@"
    done
}

# notices TEXT COMMAND...: the command must fail, and say TEXT.
notices() {
    local status
    # Not in an `if`, where bash would ignore -e.
    set +e
    trap - ERR
    (set -e && "${@:2}") >complaint 2>&1
    status=$?
    set -e
    ((status != 0)) || fail "this should have failed: ${*:2}"
    grep -qF -- "$1" complaint || fail "'${*:2}' does not say '$1' but: $(tail -n 20 complaint)"
}
