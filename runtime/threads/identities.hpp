// What reports need of a thread after it has ended, in bounded memory.
#pragma once

#include <deque>
#include <string>
#include <unordered_map>

#include "report/finding.hpp"
#include "threads/stack_depot.hpp"

namespace viewsan::rt {

struct Identity {
  StackId started_at = kEmptyStack;
  std::string name;
};

// Indexed by thread id. A thread that has been forgotten has an empty identity.
class Identities {
 public:
  Size size() const { return first_recent_ + recent_.size(); }
  Size recent_count() const { return recent_.size(); }
  void emplace_back() { recent_.emplace_back(); }

  Identity& operator[](ThreadId id) {
    return id < first_recent_ || id >= size() ? older_[id] : recent_[id - first_recent_];
  }

  void forget_before(ThreadId first_recent, const std::vector<ThreadId>& spared) {
    std::unordered_map<ThreadId, Identity> older;
    for (const ThreadId id : spared) {
      if (id < first_recent) older[id] = (*this)[id];
    }
    older_ = std::move(older);
    for (; first_recent_ < first_recent; ++first_recent_) recent_.pop_front();
  }

 private:
  ThreadId first_recent_ = 0;
  std::deque<Identity> recent_;
  std::unordered_map<ThreadId, Identity> older_;
};

}  // namespace viewsan::rt
