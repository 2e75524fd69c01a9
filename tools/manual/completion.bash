# shellcheck shell=bash
# Bash completion for viewsan. It asks `--help` for the commands, their options and their values.

_viewsan() {
  local program=${COMP_WORDS[0]/#\~/$HOME} word=${COMP_WORDS[COMP_CWORD]}
  local previous=${COMP_WORDS[COMP_CWORD - 1]} command=() help option words
  COMPREPLY=()
  # What follows `--` is the user's program, for which the shell's file names will do.
  [[ " ${COMP_WORDS[*]:1:COMP_CWORD-1} " != *" -- "* ]] || return 0
  ((COMP_CWORD == 1)) || command=("${COMP_WORDS[1]}")
  help=$("$program" "${command[@]}" --help 2>/dev/null) || return 0

  option=$(grep -E -m1 -- "^  (-.,)?${previous//[^a-z-]/}( [^ ]|$)" <<<"$help")
  if [[ $previous == --* && -n $option ]]; then
    words=$(sed -E 's/^  [^ ]+ ?//; s/  .*//' <<<"$option" | grep -oE '[a-z]+([|,][a-z]+)+')
    words=${words//[|,]/ }
  elif [[ $word == -* ]]; then
    words=$(sed -nE 's/^  (-.,)?(--[a-z-]+).*/\2/p' <<<"$help")
  else
    words=$(sed -nE '/^Subcommands:/,/^$/s/^  ([a-z]+).*/\1/p' <<<"$help")
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -o default -F _viewsan viewsan
