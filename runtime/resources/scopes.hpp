// Leak scopes form a tree. Each acquisition notes the innermost scope of its thread.
#pragma once

#include "threads/thread.hpp"

namespace viewsan::rt {

ScopeId open_scope(ScopeId parent);
ScopeId parent_of(ScopeId scope);

// The scope and all the scopes that were opened within it.
class ScopeFamily {
 public:
  explicit ScopeFamily(ScopeId root);

  bool contains(ScopeId scope) const {
    return scope - root_ < members_.size() && members_[scope - root_];
  }

 private:
  ScopeId root_;
  std::vector<bool> members_;
};

}  // namespace viewsan::rt
