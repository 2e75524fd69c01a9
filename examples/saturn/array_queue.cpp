// A bounded queue for any number of threads. A call takes a ticket, and each slot says which ticket
// may use it next.
// case: clean full leaks=strict
// case: data-race full -DMISTAKE=relaxed_pop
// case: not-linearizable full -DMISTAKE=exact_model
#include <viewsan/linearizability.hpp>

#include "../support/mistakes.hpp"

constexpr unsigned kCapacity = 2;

class ArrayQueue {
 public:
  bool try_push(int value) {
    const auto ticket = claim(pushes_, kPush);
    if (!ticket) return false;
    Slot& slot = slots_[*ticket % kCapacity];
    slot.value = value;
    slot.turn.store(turn_of(*ticket, kPop), release);
    return true;
  }

  std::optional<int> pop() {
    const auto ticket = claim(pops_, kPop);
    if (!ticket) return std::nullopt;
    Slot& slot = slots_[*ticket % kCapacity];
    const int value = slot.value;
    slot.turn.store(turn_of(*ticket + kCapacity, kPush), unless("relaxed_pop", release));
    return value;
  }

 private:
  using Ticket = std::uint64_t;
  enum Side { kPush, kPop };

  struct Slot {
    std::atomic<Ticket> turn = 0;
    int value = 0;
  };

  static Ticket turn_of(Ticket ticket, Side side) { return ticket / kCapacity * 2 + side; }

  std::optional<Ticket> claim(std::atomic<Ticket>& tickets, Side side) {
    for (;;) {
      Ticket ticket = tickets.load(relaxed);
      if (slots_[ticket % kCapacity].turn.load(acquire) < turn_of(ticket, side)) return std::nullopt;
      if (tickets.compare_exchange_weak(ticket, ticket + 1, relaxed)) return ticket;
    }
  }

  Slot slots_[kCapacity];
  std::atomic<Ticket> pushes_ = 0, pops_ = 0;
};

int main() {
  using Model = viewsan::models::Queue<int>;
  using viewsan::may_fail_if_contended;
  viewsan::Specification<ArrayQueue, Model> queue{Model(kCapacity)};
  queue.operation("try_push", &ArrayQueue::try_push, may_fail_if_contended(&Model::try_push),
                  viewsan::distinct());
  // A push that has its ticket, but has not filled its slot, hides the pushes that follow it.
  mistake("exact_model") ? queue.operation("pop", &ArrayQueue::pop, &Model::pop)
                         : queue.operation("pop", &ArrayQueue::pop, may_fail_if_contended(&Model::pop));
  return queue.check().passed() ? 0 : 1;
}
