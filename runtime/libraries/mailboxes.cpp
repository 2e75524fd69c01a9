#include "libraries/mailboxes.hpp"

#include "threads/registry.hpp"

namespace viewsan::rt::libraries {

struct Mailbox::Promise {
  ThreadId sender;
  std::atomic<bool> is_kept = false;
  View view{};
};

namespace {

using Promises = std::vector<std::shared_ptr<Mailbox::Promise>>;

constexpr unsigned kMailboxBits = 14;
constinit std::array<Mailbox, 1U << kMailboxBits> mailboxes;

VIEWSAN_TLS Promises* promises = nullptr;
// Those of the innermost receiving calls.
VIEWSAN_TLS std::array<Mailbox*, 8> receiving{};
VIEWSAN_TLS Size receiving_depth = 0;
// One access may have several conflicts, and the first takes all that is owed.
VIEWSAN_TLS Time caught_up_in;

void collect_promises(Thread& thread) {
  if (promises == nullptr) return;
  std::erase_if(*promises, [&](const auto& promise) {
    if (!promise->is_kept) return false;
    thread.views.acquire(promise->view);
    return true;
  });
  if (promises->empty()) delete std::exchange(promises, nullptr);
}

}  // namespace

Mailbox& Mailbox::of(Address value, Topic topic) {
  constexpr u64 kMultiplier = 0x9E3779B97F4A7C15;
  const u64 mixed = (value + (u64{topic} << 56)) * kMultiplier;
  return mailboxes[(mixed ^ mixed >> 32) * kMultiplier >> (64 - kMailboxBits)];
}

void Mailbox::send(Thread& thread) {
  collect_promises(thread);
  const std::lock_guard guard(lock_);
  release(thread, stored_);
}

void Mailbox::receive(Thread& thread) {
  collect_promises(thread);
  const std::lock_guard guard(lock_);
  acquire(thread, stored_);
  for (Sender& sender : senders_) {
    if (sender.thread == thread.id) continue;
    if (sender.promise == nullptr) sender.promise = std::make_shared<Promise>(sender.thread);
    if (promises == nullptr) promises = new Promises;
    if (std::ranges::count(*promises, sender.promise) == 0) promises->push_back(sender.promise);
  }
}

void Mailbox::begin_sending(Thread& thread, const void* call) {
  send(thread);
  const std::lock_guard guard(lock_);
  senders_.push_back({call, thread.id, nullptr});
}

void Mailbox::end_sending(Thread& thread, const void* call) {
  const std::lock_guard guard(lock_);
  std::erase_if(senders_, [&](const Sender& sender) {
    if (sender.call == call && sender.promise != nullptr) {
      sender.promise->view = thread.views.current();
      sender.promise->is_kept = true;
    }
    return sender.call == call;
  });
  release(thread, stored_);
}

void Mailbox::begin_receiving() { receiving[receiving_depth++ % receiving.size()] = this; }

void Mailbox::end_receiving() { receiving[--receiving_depth % receiving.size()] = nullptr; }

bool Mailbox::catch_up(Thread& thread, const Conflict& conflict) {
  if (promises != nullptr || receiving_depth != 0) caught_up_in = thread.views.now();
  // A call on a lock has acquired by now, which does not order the call itself.
  if (caught_up_in != thread.views.now()) return false;
  for (Mailbox* mailbox : receiving) {
    if (mailbox != nullptr) mailbox->receive(thread);
  }
  collect_promises(thread);
  if (thread.views.has_seen(conflict.earlier.time)) return true;
  if (promises == nullptr) return false;
  const ThreadId other = occupant_at(conflict.earlier.time).id;
  return std::ranges::any_of(*promises, [&](const auto& each) { return each->sender == other; });
}

}  // namespace viewsan::rt::libraries
