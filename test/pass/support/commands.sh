# shellcheck shell=bash disable=SC2154  # lit.cfg sets the variables.
# What a `RUN:` line can use, beside $plugin, $test and $support.

verify=(-fverify-intermediate-code)
opt_flags=(-load-pass-plugin "$plugin")
as_opaque() { cat; }
if ((major == 14)); then
  verify=()
  opt_flags+=(-load "$plugin" -opaque-pointers)
  # The patterns are written for opaque pointers. This verifies IR, and drops its types and casts.
  as_opaque() {
    cat >output
    if grep -q '^; ModuleID' output; then
      opt -opaque-pointers -S output | "$support/drop-pointer-casts"
    else
      cat output
    fi
  }
fi

# Clang with the plugin.
viewsan_clang() {
  clang -fplugin="$plugin" -fpass-plugin="$plugin" "${verify[@]}" "$@"
}

# Prints the instrumented IR of a C or C++ test.
compile() { viewsan_clang -S -emit-llvm -o - "$test" "$@"; }

# Prints the instrumented IR of an IR test, which no optimiser touches.
instrument() { opt "${opt_flags[@]}" -passes=viewsan -S "$test" "$@"; }

# Builds the test against the recording runtime and runs it.
execute() {
  [[ -f recorder.o ]] ||
    "$runtime_compiler" -std=c++20 -O1 -I "$support/../../../include" -c "$support/recorder.cpp"
  viewsan_clang -I "$support" "$test" recorder.o -lm -lstdc++ -o program "$@" && ./program
}

check_exactly() { as_opaque | FileCheck "$test" "$@"; }

# The same, but a check has one name whether or not a hit test comes before it. Streaks are
# left out.
check() {
  sed -E 's/(__viewsan_(read|write)[1248])_missed/\1/g; /call .*@__viewsan_.*_streak\(/d' |
    check_exactly "$@"
}

# The same, and every check of a plain access must be one that the test lists.
check_all() {
  check --implicit-check-not='call {{.*}}@__viewsan_{{read|write}}' "$@"
}
