# shellcheck shell=bash disable=SC2154  # common.sh sets $root and $build_dir.
# Configures and builds. The scripts share one build folder, so each only adds to its configuration:
# switching between them rebuilds nothing.

read -ra supported_llvm < <(sed -n 's/^set(VIEWSAN_SUPPORTED_LLVM \(.*\))$/\1/p' \
  "$root/cmake/Versions.cmake")

cached() {
  [[ ! -f $build_dir/CMakeCache.txt ]] || sed -n "s/^$1:[A-Z]*=//p" "$build_dir/CMakeCache.txt"
}

IFS=';' read -ra llvm_versions <<<"$(cached VIEWSAN_LLVM_VERSIONS)"
((${#llvm_versions[@]} > 0)) || llvm_versions=("${supported_llvm[0]}")
with_tests=$(cached VIEWSAN_BUILD_TESTS)

add_llvm() {
  [[ " ${supported_llvm[*]} " == *" $1 "* ]] ||
    die "LLVM $1 is not supported; choose from ${supported_llvm[*]}"
  [[ " ${llvm_versions[*]} " == *" $1 "* ]] || llvm_versions+=("$1")
}

add_tests() {
  with_tests=ON
}

# Installs what the configuration needs, and the packages given.
require_build_packages() {
  local version packages=(cmake ninja-build libatomic1 libboost-dev libboost-filesystem-dev
    libcli11-dev libfmt-dev libspdlog-dev nlohmann-json3-dev)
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
