// What the traces still say about a recorded access.
#pragma once

#include "model/rules.hpp"
#include "shadow/faults.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {

class Recollection {
 public:
  Recollection(const Record& record, Address byte);

  ThreadId thread() const { return thread_; }
  const Record& record() const { return record_; }
  Address byte() const { return byte_; }
  const Past& past() const { return past_; }
  // Null when the access is too old.
  const Event* event() const { return index_ ? &past_.events[*index_] : nullptr; }

  Step step(std::string action) const;

 private:
  Record record_;
  Address byte_;
  ThreadId thread_;
  Past past_;
  std::optional<Size> index_;
};

Stack stack_at(Site site);
// For an access or a lock.
Stack stack_of(const Past& past, const Event& event);

// For atomic accesses.
Order order_of(const Event& event);
std::string_view name_of(Order order);
// The store of `writer` that `load` read, if it is an atomic load or update and did.
const Event* store_read_by(const Event& load, ThreadId writer, const Past& writers_past);

std::string_view name_of(AccessKind kind);

// The writes to a byte that are still known, oldest first, and which of them `thread` has seen.
// `latest` is a plain write.
std::vector<HistoryEntry> history_of(Address byte, const Record& latest, const Thread& thread);

}  // namespace viewsan::rt
