# shellcheck shell=bash
# The lint and format commands.

# Sorts the given files and folders, or the whole tree, into C_FILES, C_SOURCES and SCRIPTS.
# Leaves the working directory at ROOT.
choose_files() {
    local path paths=()
    for path; do
        [[ -e $path ]] || die "there is no file '$path'"
        paths+=("$(realpath --relative-to="$ROOT" -- "$path")")
    done
    cd "$ROOT" || exit
    if (($# == 0)); then
        for path in .ci docs include integration lib sim tests tools; do
            [[ ! -d $path ]] || paths+=("$path")
        done
    fi
    C_FILES=() C_SOURCES=() SCRIPTS=()
    while IFS= read -r -d '' path; do
        case $path in
        *.c) C_FILES+=("$path") C_SOURCES+=("$path") ;;
        *.h) C_FILES+=("$path") ;;
        *.sh | *.bash) SCRIPTS+=("$path") ;;
        *) if [[ -x $path || $path == .ci/* ]] && is_shell_script "$path"; then SCRIPTS+=("$path"); fi ;;
        esac
    done < <(find "${paths[@]}" \( -name corpus -o -name .git -o -type d -name 'build*' \) -prune \
        -o -type f -print0 | sort -z)
}

is_shell_script() {
    head -n 1 "$1" | grep -qE '^#!.*\b(ba)?sh\b'
}

tidy() {
    quietly configure clang &&
        with_huge_pages "$ROOT/tools/dev.d/tidy" "$BUILDS/clang" "$JOBS" "$@"
}

# Compiles all but the tests, with warnings as errors.
compile_strictly() {
    configure "$1" || return
    local objects
    mapfile -t objects < <(ninja -C "$BUILDS/$1" -t targets rule c_COMPILER |
        grep -vE '^(tests|integration)/')
    ((${#objects[@]} > 0)) && build "$1" "${objects[@]}"
}

lint_chosen_files() {
    ((${#C_FILES[@]} == 0)) || check layers "$ROOT/tools/dev.d/check-layers" "${C_FILES[@]}"
    ((${#C_FILES[@]} == 0)) || check clang-format clang-format --dry-run --Werror "${C_FILES[@]}"
    ((${#SCRIPTS[@]} == 0)) || check shellcheck shellcheck --external-sources "${SCRIPTS[@]}"
    ((${#C_SOURCES[@]} == 0)) || check clang-tidy tidy "${C_SOURCES[@]}"
}

# lint_warnings BUILD: gcc's are taken from the plain build, and clang's from BUILD. The call graph
# is read from the objects that the first leaves.
lint_warnings() {
    check "strict warnings: gcc" compile_strictly plain
    check "call graph" env -C "$ROOT" tools/dev.d/check-calls "$BUILDS/plain"
    check "strict warnings: clang" compile_strictly "$1"
}

command_lint() {
    choose_files "$@"
    ((${#C_FILES[@]} + ${#SCRIPTS[@]} > 0)) || die "no C file or shell script among: $*"
    need_packages "${BUILD_PACKAGES[@]}" "${SUITE_PACKAGES[@]}" "${LINT_PACKAGES[@]}"
    begin_run
    in_background lint_chosen_files
    (($# > 0)) || in_background lint_warnings clang
    finish_run
}

command_format() {
    choose_files "$@"
    ((${#C_FILES[@]} > 0)) || die "no C file among: $*"
    need_packages clang-format
    clang-format -i "${C_FILES[@]}"
}
