#include "resources/scopes.hpp"

#include <fmt/core.h>

#include "base/lock.hpp"
#include "base/log.hpp"

namespace viewsan::rt {
namespace {

constexpr Size kMostScopes = (Size{1} << kScopeBits) - 1;

constinit Lock scopes_lock;
constinit std::vector<ScopeId> parents;  // Of the scopes from 1 on.

}  // namespace

ScopeId open_scope(ScopeId parent) {
  const std::lock_guard guard(scopes_lock);
  if (parents.size() == kMostScopes) {
    fatal(fmt::format("the limit of {} leak scopes in one run is reached", kMostScopes));
  }
  parents.push_back(parent);
  return parents.size();
}

ScopeId parent_of(ScopeId scope) {
  const std::lock_guard guard(scopes_lock);
  return parents[scope - 1];
}

ScopeFamily::ScopeFamily(ScopeId root) : root_(root), members_{true} {
  const std::lock_guard guard(scopes_lock);
  for (Size scope = root + 1; scope <= parents.size(); ++scope) {
    members_.push_back(contains(parents[scope - 1]));
  }
}

}  // namespace viewsan::rt
