#!/usr/bin/env bash
# usage: make-man-page.sh VIEWSAN OUTPUT
#
# Fills viewsan.1.in with each command's --help, so that the two cannot differ.
set -euo pipefail
viewsan=$1
template=$(dirname "$0")/viewsan.1.in

# An entry's text starts after two spaces, or on the next line.
help_as_roff() {
  sed -E 's/\\/\\e/g; s/-/\\-/g' | awk '
    function end_example() { if (example) print ".EE"; example = 0 }
    /^$/ { end_example(); listing = 0; next }
    /^(Options|Positionals):$/ { listing = 1; next }
    listing && /^  [^ ]/ {
      sub(/^  /, "")
      gap = index($0 "  ", "  ")
      print ".TP\n\\fB" substr($0, 1, gap - 1) "\\fR"
      $0 = substr($0, gap)
    }
    listing { sub(/^ +/, ""); if ($0 != "") print "\\&" $0; next }
    /^  / { if (!example) print ".EX"; example = 1; print "\\&" $0; next }
    { end_example(); if (!prose || /^Usage:/ || last != NR - 1) print ".PP"
      print "\\&" $0; prose = 1; last = NR }
    END { end_example() }'
}

describe_commands() {
  local command
  for command in $("$viewsan" --help | sed -nE '/^Subcommands:/,/^$/s/^  ([a-z]+).*/\1/p'); do
    echo ".SS viewsan $command"
    "$viewsan" "$command" --help | sed "s|^Usage: .*/viewsan |Usage: viewsan |" | help_as_roff
  done
}

version=$("$viewsan" --version)
mkdir -p "$(dirname "$2")"
{
  sed "s/@VERSION@/$version/; /@COMMANDS@/,\$d" "$template"
  describe_commands
  sed '1,/@COMMANDS@/d' "$template"
} >"$2.new"
mv "$2.new" "$2"
