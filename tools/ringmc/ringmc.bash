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

_ringmc() {
    local tool=${1/#\~\//$HOME/} word=${COMP_WORDS[COMP_CWORD]} option=${COMP_WORDS[COMP_CWORD - 1]}
    local help commands command='' choices='' i
    COMPREPLY=()
    help=$("$tool" --help 2>/dev/null) || return
    commands=$(sed -n '/^Commands:/,/^$/s/^  \([a-z][a-z-]*\).*/\1/p' <<<"$help")

    for ((i = 1; i < COMP_CWORD; i++)); do
        if [[ ${COMP_WORDS[i]} == -- ]]; then
            return
        elif [[ -z $command && $'\n'$commands$'\n' == *$'\n'"${COMP_WORDS[i]}"$'\n'* &&
            ${COMP_WORDS[i - 1]} != = ]] &&
            ! _ringmc_argument "$help" "${COMP_WORDS[i - 1]}" >/dev/null; then
            command=${COMP_WORDS[i]}
        fi
    done
    [[ -z $command ]] || help+=$'\n'$("$tool" "$command" --help 2>/dev/null)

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
    ?*) choices=$(_ringmc_values "$help" "$option") ;;
    *)
        if [[ $word == -* ]]; then
            choices=$(sed -n 's/^  \(--[a-z-]*\).*/\1/p' <<<"$help" | sort -u)
        elif [[ -z $command || $command == help ]]; then
            choices=$commands
        fi
        ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -F _ringmc ringmc
