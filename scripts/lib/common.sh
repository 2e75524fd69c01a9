# shellcheck shell=bash
# What every script needs: the folders, and a way to fail.

root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")
# shellcheck disable=SC2034  # The scripts that source this file use it.
build_dir=$(realpath -m "${VIEWSAN_BUILD_DIR:-$root/build}")

say() {
  echo "${0##*/}: $*" >&2
}

die() {
  say "error: $*"
  exit 1
}

# Prints the comment that opens the running script.
print_help() {
  sed -n '2,/^[^#]/s/^# \?//p' "$0"
}

die_of_usage() {
  say "error: $*"
  print_help >&2
  exit 2
}
