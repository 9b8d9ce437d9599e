# shellcheck shell=bash
# Bash completion for ringmc. It learns all names from the tool's help, so it knows every version.

# _ringmc_argument HELP OPTION: prints the word for the option's value; fails for a switch.
_ringmc_argument() {
    local pattern=$'\n'"  --([a-z-]+) ([^ "$'\n'"]+)" rest=$1
    while [[ $rest =~ $pattern ]]; do
        if [[ --${BASH_REMATCH[1]} == "$2" ]]; then
            printf '%s\n' "${BASH_REMATCH[2]}"
            return
        fi
        rest=${rest#*"${BASH_REMATCH[0]}"}
    done
    return 1
}

# _ringmc_values HELP OPTION: prints the values that the option takes, if they can be listed.
_ringmc_values() {
    local argument
    argument=$(_ringmc_argument "$1" "$2")
    if [[ $2 == --dialect ]]; then
        sed -n '/^  Dialects:/,/^$/{s/Dialects://;p;}' <<<"$1"
    elif [[ $argument == *'|'* ]]; then
        printf '%s\n' "${argument//|/ }"
    fi
}

# _ringmc_program INDEX: completes for the program of exec, whose name is word number INDEX.
_ringmc_program() {
    if declare -F _command_offset >/dev/null; then
        _command_offset "$1" # from bash-completion, which knows the program's own arguments
    elif (($1 == COMP_CWORD)); then
        mapfile -t COMPREPLY < <(compgen -c -- "${COMP_WORDS[COMP_CWORD]}")
    else
        compopt -o default 2>/dev/null
    fi
    return 0
}

# _ringmc_is_operand HELP INDEX: whether that word is neither an option nor a part of its value.
_ringmc_is_operand() {
    # Bash also splits a value at each = and :.
    [[ ${COMP_WORDS[$2]} != [-=:]* && ${COMP_WORDS[$2 - 1]} != [=:] ]] &&
        ! _ringmc_argument "$1" "${COMP_WORDS[$2 - 1]}" >/dev/null
}

_ringmc() {
    local tool=${1/#\~\//$HOME/} word=${COMP_WORDS[COMP_CWORD]} option=${COMP_WORDS[COMP_CWORD - 1]}
    local help commands command='' choices='' i
    COMPREPLY=()
    help=$("$tool" --help 2>/dev/null) || return
    commands=$(sed -n '/^Commands:/,/^$/s/^  \([a-z][a-z-]*\).*/\1/p' <<<"$help")

    for ((i = 1; i < COMP_CWORD; i++)); do
        if [[ ${COMP_WORDS[i]} == -- ]]; then
            [[ $command != exec ]] || _ringmc_program $((i + 1))
            return 0
        elif ! _ringmc_is_operand "$help" "$i"; then
            continue
        elif [[ $command == exec ]]; then
            _ringmc_program "$i"
            return
        elif [[ -z $command && $'\n'$commands$'\n' == *$'\n'"${COMP_WORDS[i]}"$'\n'* ]]; then
            command=${COMP_WORDS[i]}
            help+=$'\n'$("$tool" "$command" --help 2>/dev/null)
        fi
    done

    # Bash splits --name=value into three words.
    if [[ $word == = ]]; then
        word=''
    elif [[ $option == = ]]; then
        option=${COMP_WORDS[COMP_CWORD - 2]}
    fi

    case $(_ringmc_argument "$help" "$option") in
    FILE)
        compopt -o default 2>/dev/null
        return 0
        ;;
    *'|FILE')
        compopt -o default 2>/dev/null
        choices=$(_ringmc_values "$help" "$option")
        choices=${choices% FILE}
        ;;
    ?*) choices=$(_ringmc_values "$help" "$option") ;;
    *)
        if [[ $word == -* ]]; then
            choices=$(sed -n 's/^  \(--[a-z-]*\).*/\1/p' <<<"$help" | sort -u)
        elif [[ -z $command || $command == help ]]; then
            choices=$commands
        elif [[ $command == exec ]] && _ringmc_is_operand "$help" "$COMP_CWORD"; then
            _ringmc_program "$COMP_CWORD"
            return
        fi
        ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -F _ringmc ringmc
