// What makes two reports the same finding. Baselines and code-scanning services store fingerprints,
// so a change to how they are made needs a new `kFingerprintVersion`.
#pragma once

#include "report/finding.hpp"

namespace viewsan::tools::report {

inline constexpr int kFingerprintVersion = 1;

struct Fingerprint {
  std::string digits;  // 16, hexadecimal.
  // The step to show the finding at. It is the same whichever of two racing threads came first.
  rt::Size main_step = 0;
  bool lacks_source = false;
  // What it is without the program and its exit status, which some baselines hold instead.
  std::string coarse_digits;
};

Fingerprint fingerprint_of(const rt::Finding& finding);

// What stands for a site of that kind in a fingerprint.
std::string key_of(const rt::Stack& stack, rt::Kind kind, const rt::Finding& finding);
std::string digits_of(std::string_view key);

// A line of code without what a formatter, an encoding or a trailing comment changes.
std::string essence(std::string_view code);

// "push" for "void ns::Queue<int>::push<int>(int&&) const".
std::string bare_name(std::string_view function);

}  // namespace viewsan::tools::report
