// Checks a concurrent structure against a plain sequential class, its model. `Specification` makes
// up short scenarios and explores each, and `Recording` checks one run of any length. Without
// ViewSanitizer neither checks anything.
#pragma once

#include <viewsan/linearizability/models.hpp>
#include <viewsan/linearizability/recording.hpp>
#include <viewsan/linearizability/specification.hpp>
