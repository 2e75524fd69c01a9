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

can_install() {
  ((EUID == 0)) || command -v sudo >/dev/null
}

# Once in a run. One unreachable source fails the update, although the others may have all that is
# needed.
update_package_lists() {
  [[ -z ${lists_are_updated:-} ]] || return 0
  lists_are_updated=yes
  apt_get update || say "apt-get update failed; trying the package lists at hand"
}

has_candidate() {
  [[ $(LC_ALL=C apt-cache policy "$1" 2>/dev/null) =~ Candidate:\ [^\(] ]]
}

install_packages() {
  can_install || return 1
  say "installing $*"
  update_package_lists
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
