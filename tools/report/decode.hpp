// The inverse of runtime/report/json.cpp. It checks all that the renderers rely on, and ignores
// keys that it does not know, so that a version can gain some.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <stdexcept>

#include "report/finding.hpp"

namespace viewsan::tools::report {

struct BadValue : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Takes the strings out of `json`.
rt::Finding decode(nlohmann::json& json);

}  // namespace viewsan::tools::report
