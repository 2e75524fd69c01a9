# shellcheck shell=bash
# Installs Debian packages. All output goes to standard error, and standard input is left alone:
# both belong to the program that scripts/run starts.

is_installed() {
  [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

apt_get() {
  local command=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@")
  ((EUID == 0)) || command=(sudo "${command[@]}")
  "${command[@]}" </dev/null >&2
}

install_packages() {
  ((EUID == 0)) || command -v sudo >/dev/null || return 1
  say "installing $*"
  # One unreachable source fails the update, although the others may have all that is needed.
  apt_get update || say "apt-get update failed; trying the package lists at hand"
  apt_get install --no-remove --yes --no-install-recommends "$@"
}

require_packages() {
  if ! command -v dpkg-query >/dev/null; then
    say "this is not Debian; assuming that the equivalents of these are installed: $*"
    return
  fi
  local package missing=()
  for package; do
    is_installed "$package" || missing+=("$package")
  done
  ((${#missing[@]} == 0)) || install_packages "${missing[@]}" ||
    die "packages are missing. As root, run: apt-get update && apt-get install ${missing[*]}"
}
