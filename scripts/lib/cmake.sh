# shellcheck shell=bash disable=SC2154  # common.sh sets $root and $build_dir.
# Configures and builds. The scripts share one build folder, so each only adds to its configuration:
# switching between them rebuilds nothing.

read -ra supported_llvm < <(sed -n 's/^set(VIEWSAN_SUPPORTED_LLVM \(.*\))$/\1/p' \
  "$root/cmake/Versions.cmake")

oldest_building_clang=$(sed -n 's/^set(VIEWSAN_OLDEST_BUILDING_CLANG \(.*\))$/\1/p' \
  "$root/cmake/Versions.cmake")

cached() {
  [[ ! -f $build_dir/CMakeCache.txt ]] || sed -n "s/^$1:[A-Z]*=//p" "$build_dir/CMakeCache.txt"
}

IFS=';' read -ra llvm_versions <<<"$(cached VIEWSAN_LLVM_VERSIONS)"
with_tests=$(cached VIEWSAN_BUILD_TESTS)

has_clang() {
  if command -v dpkg-query >/dev/null; then
    is_installed "clang-$1"
  else
    command -v "clang-$1" >/dev/null
  fi
}

can_get_clang() {
  has_clang "$1" || has_candidate "clang-$1"
}

# Takes the newest version that passes the test given and can build the project.
choose_llvm_by() {
  local version
  for version in "${supported_llvm[@]}"; do
    ((version >= oldest_building_clang)) && "$1" "$version" && llvm_versions=("$version") && return
  done
  return 1
}

# A new build folder uses a clang that is there, or else one that can be installed.
choose_llvm() {
  ((${#llvm_versions[@]} == 0)) || return 0
  choose_llvm_by has_clang && return
  if command -v apt-get >/dev/null && can_install; then update_package_lists; fi
  choose_llvm_by can_get_clang ||
    die "clang $oldest_building_clang to ${supported_llvm[0]} is needed, as clang-N." \
      "None is installed, and apt's package lists have none"
}

add_llvm() {
  [[ " ${supported_llvm[*]} " == *" $1 "* ]] ||
    die "LLVM $1 is not supported; choose from ${supported_llvm[*]}"
  choose_llvm
  [[ " ${llvm_versions[*]} " == *" $1 "* ]] || llvm_versions+=("$1")
}

# Adds each supported version that this system has packages for.
add_every_llvm() {
  local version
  choose_llvm
  if command -v apt-get >/dev/null && can_install; then update_package_lists; fi
  for version in "${supported_llvm[@]}"; do
    if can_get_clang "$version"; then add_llvm "$version"; fi
  done
}

add_tests() {
  with_tests=ON
}

# Installs what the configuration needs, and the packages given.
require_build_packages() {
  local version packages=(cmake ninja-build libatomic1 libboost-dev libboost-filesystem-dev
    libcli11-dev libfmt-dev libspdlog-dev nlohmann-json3-dev)
  choose_llvm
  for version in "${llvm_versions[@]}"; do
    packages+=("clang-$version" "llvm-$version" "llvm-$version-dev" "libclang-$version-dev")
    [[ $with_tests != ON ]] || packages+=("llvm-$version-tools" "libclang-rt-$version-dev")
  done
  [[ $with_tests != ON ]] || packages+=(libgtest-dev libgmock-dev python3)
  require_packages "${packages[@]}" "$@"
}

# Succeeds when the build folder is usable and has each NAME=VALUE setting.
is_configured() {
  [[ -f $build_dir/build.ninja || -f $build_dir/Makefile ]] || return 1
  local setting
  for setting; do
    [[ $(cached "${setting%%=*}") == "${setting#*=}" ]] || return 1
  done
}

# Takes further cache settings as NAME=VALUE.
configure() {
  local settings=("VIEWSAN_LLVM_VERSIONS=$(IFS=';' && echo "${llvm_versions[*]}")"
    "VIEWSAN_BUILD_TESTS=${with_tests:-OFF}" "$@")
  is_configured "${settings[@]}" && return
  # CC and CXX are meant for the user's own programs, and may well name the drivers.
  locked env -u CC -u CXX CMAKE_GENERATOR=Ninja cmake -S "$root" -B "$build_dir" "${settings[@]/#/-D}"
}

# Builds the targets given, or everything.
build() {
  locked cmake --build "$build_dir" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" \
    --target "${@:-all}"
}

# Two builds at once in one folder would corrupt it.
locked() {
  mkdir -p "$build_dir" && flock "$build_dir" "$@"
}
