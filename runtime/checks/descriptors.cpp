#include "checks/descriptors.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include "base/log.hpp"
#include "base/options.hpp"
#include "checks/memory.hpp"
#include "report/reporter.hpp"
#include "resources/held_descriptors.hpp"
#include "shadow/lifetime.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

using State = Descriptor::State;

constinit Address shadow_words = 0;
constinit std::array<std::atomic<bool>, STDERR_FILENO + 1> redirected{};

// Runs `action` in a section, for a number that the table covers.
template <class Action>
void observe_descriptor(int descriptor, Action action) {
  if (DescriptorTable::covers(descriptor)) observe(action);
}

// Who chose a descriptor's number, and whether it was in use.
enum class Number : u8 { lowest_free, chosen, chosen_and_open };

void enter(Thread& thread, int descriptor, Descriptor entry, const char* name, Caller caller,
           Number number = Number::lowest_free) {
  if (descriptor <= STDERR_FILENO) redirected[descriptor] = true;
  entry.state = State::open;
  entry.opened = thread.acquisition(caller.origin());
  entry.opened.exempt |= descriptor <= STDERR_FILENO;
  Resource resource{ResourceType::descriptor, static_cast<Address>(descriptor), entry.opened,
                    "descriptor", fmt::format("{}, {}", descriptor, name == nullptr ? "" : name)};
  if (number == Number::lowest_free && options().leaks == LeakMode::lost && caller.is_checked() &&
      !ignores(thread, AccessKind::write)) {
    resource.opening = note_opening(thread);
  }
  ledger().enter(std::move(resource));
  if (number != Number::chosen_and_open) reset_range(shadow_word_of(descriptor));
  descriptor_table().with(descriptor, [&](Descriptor& known) { known = std::move(entry); });
}

bool is_open(int descriptor) { return kernel(SYS_fcntl, descriptor, F_GETFD) >= 0; }

// The C library opens descriptors that no wrapper sees, also at numbers that were closed before.
Descriptor adopted(int descriptor) {
  Descriptor entry = descriptor_table().get(descriptor);
  if (entry.state == State::open || !is_open(descriptor)) return entry;
  entry = {.state = State::open, .sync = sync_for(descriptor, DescriptorType::unknown)};
  descriptor_table().with(descriptor, [&](Descriptor& known) {
    if (known.state != State::open) known = entry;
    entry = known;
  });
  return entry;
}

template <class Action>
void observe_sync(int descriptor, Action action) {
  observe_descriptor(descriptor, [&](Thread& thread) {
    if (const auto sync = adopted(descriptor).sync) action(thread, *sync);
  });
}

void receive_watched(int epoll, u64 first_key, u64 last_key) {
  observe_descriptor(epoll, [&](Thread& thread) {
    descriptor_table().with(epoll, [&](const Descriptor& entry) {
      if (entry.watches == nullptr) return;
      entry.watches->for_each_sync(first_key, last_key,
                                   [&](DescriptorSync& sync) { sync.receive(thread, -1); });
    });
  });
}

void report_close_race(Thread& thread, int descriptor, const Descriptor& entry,
                       const Conflict& conflict, Caller caller) {
  const KeepErrno keep_errno;
  Finding finding = describe_race(thread, conflict, {"Close", {}, caller.origin()}, "Use");
  finding.kind = Kind::fd_misuse;
  finding.subject = Subject::descriptor;
  finding.headline = fmt::format("close of descriptor {} races with a use", descriptor);
  add_opening(finding, entry);
  report(finding);
}

void close_entry(Thread& thread, int descriptor, Caller caller) {
  const Descriptor entry = adopted(descriptor);
  if (entry.state != State::open) return;
  note_standard_stream_closed(descriptor);
  const Time closed_at = thread.views.now();
  if (entry.sync != nullptr) entry.sync->close(thread, descriptor);
  const Faults faults = free_range(thread, shadow_word_of(descriptor));
  reset_range(shadow_word_of(descriptor));
  ledger().strike(ResourceType::descriptor, descriptor);
  descriptor_table().with(descriptor, [&](Descriptor& known) {
    known = {State::closed, entry.opened, thread.acquisition(caller.origin()), closed_at};
  });
  if (!caller.is_checked()) return;
  for (const Conflict& each : faults.conflicts)
    report_close_race(thread, descriptor, entry, each, caller);
}

}  // namespace

void init_descriptors() {
  shadow_words = reserve(DescriptorTable::kSize * kGranuleSize, "descriptors");
}

Range shadow_word_of(int descriptor) {
  return Range::of(pointer_to(shadow_words + (descriptor * kGranuleSize)), kGranuleSize);
}

int descriptor_opened(int descriptor, DescriptorType type, const char* name, Caller caller) {
  observe_descriptor(descriptor, [&](Thread& thread) {
    Descriptor entry{.sync = sync_for(descriptor, type)};
    if (type == DescriptorType::epoll) entry.watches = std::make_shared<Watches>();
    enter(thread, descriptor, std::move(entry), name, caller);
  });
  return descriptor;
}

int descriptor_duplicated(int descriptor, int original, Caller caller) {
  observe_descriptor(descriptor, [&](Thread& thread) {
    enter(thread, descriptor, adopted(original), "a duplicate", caller);
    note_standard_stream_redirected(descriptor);
  });
  return descriptor;
}

// Redirecting a descriptor that was given to the program does not make it the program's.
void descriptor_redirected(int descriptor, int original, Caller caller) {
  observe_descriptor(descriptor, [&](Thread& thread) {
    const Descriptor replaced = descriptor_table().get(descriptor);
    const bool was_open = replaced.state == State::open;
    enter(thread, descriptor, adopted(original), "a duplicate", caller,
          was_open ? Number::chosen_and_open : Number::chosen);
    note_standard_stream_redirected(descriptor);
    if (was_open && replaced.opened.stack == kEmptyStack)
      ledger().strike(ResourceType::descriptor, descriptor);
  });
}

void descriptor_reopened(int descriptor) {
  observe_descriptor(descriptor, [&](Thread&) {
    if (descriptor <= STDERR_FILENO) redirected[descriptor] = true;
    note_standard_stream_redirected(descriptor);
    auto sync = sync_for(descriptor, DescriptorType::unknown);
    descriptor_table().with(descriptor, [&](Descriptor& known) { known.sync.swap(sync); });
  });
}

bool is_redirected(int standard_descriptor) {
  return redirected[standard_descriptor].load(std::memory_order_relaxed);
}

void descriptor_pair_opened(const int* ends, const char* name, Caller caller) {
  observe_descriptor(std::max(ends[0], ends[1]), [&](Thread& thread) {
    const auto syncs = syncs_between(ends);
    enter(thread, ends[0], {.sync = syncs[0]}, name, caller);
    enter(thread, ends[1], {.sync = syncs[1]}, name, caller);
  });
}

void descriptor_using(int descriptor, Caller caller) {
  observe_descriptor(caller.is_checked() ? descriptor : -1, [&](Thread& thread) {
    check_range(thread, shadow_word_of(descriptor), AccessKind::read, caller.site());
  });
}

// `EBADF` also means that a descriptor is open for the other direction only.
void descriptor_refused(int descriptor, Caller caller) {
  observe_descriptor(caller.is_checked() ? descriptor : -1, [&](Thread& thread) {
    const Descriptor entry = adopted(descriptor);
    if (entry.state != State::closed) return;
    report_use_after_close(descriptor, entry, thread.acquisition(caller.origin()));
  });
}

void descriptor_sending(int descriptor, SocketAddress destination) {
  observe_sync(descriptor, [&](Thread& thread, DescriptorSync& sync) {
    sync.send_to(thread, descriptor, destination);
  });
}

void descriptor_connecting(int descriptor, SocketAddress destination) {
  observe_sync(descriptor,
               [&](Thread& thread, DescriptorSync& sync) { sync.connect(thread, destination); });
}

void descriptor_named(int descriptor) {
  observe_sync(descriptor, [&](Thread&, DescriptorSync& sync) { sync.learn_address(descriptor); });
}

void descriptor_passing(int descriptor) {
  observe_sync(descriptor, [](Thread&, DescriptorSync& sync) { sync.pass(); });
}

void descriptor_received(int descriptor) {
  observe_sync(descriptor,
               [&](Thread& thread, DescriptorSync& sync) { sync.receive(thread, descriptor); });
}

void descriptor_hung_up(int descriptor) {
  observe_sync(descriptor,
               [&](Thread& thread, DescriptorSync& sync) { sync.see_close(thread, descriptor); });
}

void descriptor_polled(int descriptor) {
  descriptor_received(descriptor);
  receive_watched(descriptor, 0, ~u64{0});
}

void descriptor_locking(int descriptor) {
  observe_sync(descriptor,
               [&](Thread& thread, DescriptorSync& sync) { sync.lock(thread, descriptor); });
}

void descriptor_replacing(int descriptor, Caller caller) {
  descriptor_using(descriptor, caller);
  // After a close the number is anyone's, so the call succeeds and only the order is at fault.
  observe_descriptor(caller.is_checked() ? descriptor : -1, [&](Thread& thread) {
    const Descriptor entry = adopted(descriptor);
    if (entry.state == State::closed && entry.closed.process == fork_depth &&
        !thread.views.has_seen(entry.closed_at)) {
      report_unordered_reuse(descriptor, entry, thread.acquisition(caller.origin()));
    }
  });
  observe_sync(descriptor,
               [&](Thread& thread, DescriptorSync& sync) { sync.close(thread, descriptor); });
}

void descriptor_watched(int epoll, int descriptor, u64 key) {
  observe_descriptor(DescriptorTable::covers(epoll) ? descriptor : -1, [&](Thread&) {
    const auto sync = adopted(descriptor).sync;
    descriptor_table().with(epoll, [&](Descriptor& entry) {
      if (entry.watches == nullptr) entry.watches = std::make_shared<Watches>();
      entry.watches->add(descriptor, key, sync);
    });
  });
}

void descriptor_unwatched(int epoll, int descriptor) {
  observe_descriptor(DescriptorTable::covers(descriptor) ? epoll : -1, [&](Thread&) {
    descriptor_table().with(epoll, [&](const Descriptor& entry) {
      if (entry.watches != nullptr) entry.watches->remove(descriptor);
    });
  });
}

void watched_descriptor_ready(int epoll, u64 key) { receive_watched(epoll, key, key); }

void descriptor_closing(int descriptor, Caller caller) {
  observe_descriptor(descriptor, [&](Thread& thread) { close_entry(thread, descriptor, caller); });
}

void descriptors_closing(unsigned first, unsigned last, Caller caller) {
  observe([&](Thread& thread) {
    for (const unsigned number : descriptor_table().open_numbers()) {
      if (first <= number && number <= last) close_entry(thread, static_cast<int>(number), caller);
    }
  });
}

void close_called(int descriptor, Caller caller) {
  observe_descriptor(descriptor, [&](Thread& thread) {
    note_close(descriptor, adopted(descriptor), thread.acquisition(caller.origin()));
    close_entry(thread, descriptor, caller);
  });
}

}  // namespace viewsan::rt
