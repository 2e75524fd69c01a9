// Makes accesses by the runtime's own dispatcher, as instrumented code does, and returns what they
// find in place of reporting it.
#pragma once

#include <cstring>

#include "shadow/dispatch.hpp"
#include "support/action.hpp"
#include "sync/atomics.hpp"

namespace viewsan::rt::test {

class Dispatch {
 public:
  // Of the calling thread's accesses so far, those that needed a section.
  static inline thread_local Size sections = 0;

  static Faults plain(AccessKind kind, Range range, Address site) {
    site_ = site;
    writes(kind) ? call<AccessKind::write>(range) : call<AccessKind::read>(range);
    return std::exchange(found_, {});
  }

  // The operation leaves the memory as it finds it, or sets its first byte to one.
  static Faults atomic(Verb verb, Range range, Order order, Address site) {
    using Type = AtomicOperation::Type;
    std::array<u8, 32> old{};
    std::memcpy(old.data(), pointer_to(range.begin), range.size());
    const std::array operand = old;
    // The order that does not apply is the opposite extreme, so that using it shows.
    const Order unused = order == Order::relaxed ? Order::seq_cst : Order::relaxed;
    AtomicOperation operation{Type::cas, range, order, unused, old.data(), operand.data()};
    if (verb == Verb::load) operation.type = Type::load;
    if (verb == Verb::store) operation.type = Type::store;
    if (verb == Verb::rmw) {
      operation.type = Type::rmw;
      operation.update = [](void* result, const void*, const void*) {
        *static_cast<u8*>(result) = 1;
      };
    }
    if (verb == Verb::failed_cas) {
      ++old[0];
      std::swap(operation.order, operation.failure_order);
    }
    return execute(*Section(), operation, {site, 0});
  }

  // The dispatcher's client.
  static Origin origin() { return {site_, 0}; }
  template <AccessKind Kind>
  static void check(Thread& thread, Range range, Origin origin) {
    ++sections;
    found_ = access_range<Kind>(thread, range, origin);
  }

 private:
  template <AccessKind Kind>
  static void call(Range range) {
    const void* pointer = pointer_to(range.begin);
    switch (range.size()) {
      case 1:
        return WordStages<Kind, 1, Dispatch>::untested(pointer);
      case 4:
        return WordStages<Kind, 4, Dispatch>::untested(pointer);
      case 8:
        return WordStages<Kind, 8, Dispatch>::untested(pointer);
      default:
        return RangeStages<Kind, Dispatch>::untested(pointer, range.size());
    }
  }

  static inline thread_local Address site_ = 0;
  static inline thread_local Faults found_;
};

}  // namespace viewsan::rt::test
