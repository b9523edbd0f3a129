# shellcheck shell=bash
# Completion for bbox. It reads --help, so it knows every command, option and choice.
_bbox() {
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
  local path=() word help commands words

  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}" ""; do
    help=$("${COMP_WORDS[0]}" "${path[@]}" --help 2>/dev/null) || return
    commands=$(sed -n '/^Subcommands:/,$ s/^  \([a-z][a-z-]*\).*/\1/p' <<<"$help")
    if [[ -z $word ]] || ! grep -qxF -- "$word" <<<"$commands"; then break; fi
    path+=("$word")
  done

  if [[ $current == -* ]]; then
    words=$(grep -o '^  -[^ ]*' <<<"$help" | grep -o -- '--[a-z-]*')
  elif [[ $previous =~ ^--[a-z-]+$ ]]; then
    words=$(sed -n "s/^  $previous \([a-z-]*|[a-z|-]*\).*/\1/p" <<<"$help" | tr '|' ' ')
  else
    words=$commands
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}
complete -o default -F _bbox bbox
