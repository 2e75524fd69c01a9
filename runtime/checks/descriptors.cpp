#include "checks/descriptors.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include "checks/memory.hpp"
#include "checks/signals.hpp"
#include "report/reporter.hpp"
#include "resources/descriptor_table.hpp"
#include "resources/ledger.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

using State = Descriptor::State;

constinit Address shadow_words = 0;

// Runs `action` in a section, for a number that the table covers.
template <class Action>
void observe_descriptor(int descriptor, Action action) {
  if (DescriptorTable::covers(descriptor)) observe(action);
}

// Files share a few hundred channels, so that their number stays bounded.
std::shared_ptr<Channel> shared_channel(Size number) {
  static std::array<Channel, 257> channels;
  return {std::shared_ptr<void>(), &channels[number % channels.size()]};
}

std::shared_ptr<Channel> channel_for(int descriptor, Wiring wiring) {
  if (wiring == Wiring::itself) return std::make_shared<Channel>();
  if (wiring == Wiring::signals) return {std::shared_ptr<void>(), &any_signal};
  struct stat file{};
  if (wiring == Wiring::file) kernel(SYS_fstat, descriptor, &file);
  const bool is_socket = wiring == Wiring::socket || S_ISSOCK(file.st_mode);
  return shared_channel(is_socket ? 0 : 1 + ((file.st_ino + file.st_dev) % 256));
}

void enter(Thread& thread, int descriptor, Descriptor entry, const char* name, Caller caller) {
  entry.state = State::open;
  entry.opened = thread.acquisition(caller.origin());
  entry.opened.exempt |= descriptor <= STDERR_FILENO;
  ledger().enter({ResourceType::descriptor, static_cast<Address>(descriptor), entry.opened,
                  "descriptor", fmt::format("{}, {}", descriptor, name == nullptr ? "" : name)});
  reset_range(shadow_word_of(descriptor));
  descriptor_table().with(descriptor, [&](Descriptor& known) { known = std::move(entry); });
}

bool is_open(int descriptor) { return kernel(SYS_fcntl, descriptor, F_GETFD) >= 0; }

// The C library opens descriptors that no wrapper sees, also at numbers that were closed before.
Descriptor adopted(int descriptor) {
  Descriptor entry = descriptor_table().get(descriptor);
  if (entry.state == State::open || !is_open(descriptor)) return entry;
  const auto channel = channel_for(descriptor, Wiring::file);
  entry = {State::open, {}, {}, channel, channel};
  descriptor_table().with(descriptor, [&](Descriptor& known) {
    if (known.state != State::open) known = entry;
    entry = known;
  });
  return entry;
}

void add_opening(Finding& finding, const Descriptor& entry) {
  if (entry.opened.stack == kEmptyStack) return;
  finding.steps.push_back(describe_step("Opened", entry.opened.thread, entry.opened.stack));
}

void report_after_close(std::string_view fault, std::string action, int descriptor,
                        const Descriptor& entry, const Acquisition& call) {
  if (!is_first_meeting(Kind::fd_misuse, call.stack, entry.closed.stack)) return;
  const KeepErrno keep_errno;
  Finding finding{.kind = Kind::fd_misuse, .subject = Subject::descriptor, .sites = 2};
  finding.headline = fmt::format("{} of descriptor {}", fault, descriptor);
  finding.steps = {describe_step(std::move(action), call.thread, call.stack),
                   describe_step("Closed", entry.closed.thread, entry.closed.stack)};
  add_opening(finding, entry);
  report(finding);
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
  // Closing a file tells no reader anything. A pipe or a socket reaches its end.
  if (entry.outgoing != entry.incoming || entry.outgoing == shared_channel(0))
    entry.outgoing->send(thread);
  const Faults faults = free_range(thread, shadow_word_of(descriptor));
  reset_range(shadow_word_of(descriptor));
  ledger().strike(ResourceType::descriptor, descriptor);
  descriptor_table().with(descriptor, [&](Descriptor& known) {
    known = {State::closed, entry.opened, thread.acquisition(caller.origin())};
  });
  if (!caller.is_checked()) return;
  for (const Conflict& each : faults.conflicts)
    report_close_race(thread, descriptor, entry, each, caller);
}

// A run of closes from one place through neighbouring numbers is a sweep once it reaches a number
// that the program never had.
class SweepDetector {
 public:
  void note(int descriptor, const Descriptor& entry, const Acquisition& call) {
    const std::lock_guard guard(lock_);
    const int step = std::abs(descriptor - last_number_);
    if (call.stack != last_stack_ || step == 0 || step > kLongestSkip) end_run();
    last_stack_ = call.stack;
    last_number_ = descriptor;
    is_sweep_ |= entry.state == State::unknown;
    if (entry.state == State::closed) suspects_.push_back({descriptor, entry, call});
    if (is_sweep_) suspects_.clear();
  }

  void flush() {
    const std::lock_guard guard(lock_);
    end_run();
  }
  void forget() { suspects_.clear(); }

 private:
  static constexpr int kLongestSkip = 8;

  struct Suspect {
    int descriptor;
    Descriptor entry;
    Acquisition call;
  };

  void end_run() {
    is_sweep_ = false;
    for (const Suspect& each : std::exchange(suspects_, {})) {
      report_after_close("second close", "Close", each.descriptor, each.entry, each.call);
    }
  }

  Lock lock_;
  std::vector<Suspect> suspects_;
  StackId last_stack_ = kEmptyStack;
  int last_number_ = 0;
  bool is_sweep_ = false;
};

constinit SweepDetector sweeps;

}  // namespace

void init_descriptors() {
  shadow_words = reserve(DescriptorTable::kSize * kGranuleSize, "descriptors");
}

Range shadow_word_of(int descriptor) {
  return Range::of(pointer_to(shadow_words + (descriptor * kGranuleSize)), kGranuleSize);
}

int descriptor_opened(int descriptor, Wiring wiring, const char* name, Caller caller) {
  observe_descriptor(descriptor, [&](Thread& thread) {
    const auto channel = channel_for(descriptor, wiring);
    enter(thread, descriptor, {.incoming = channel, .outgoing = channel}, name, caller);
  });
  return descriptor;
}

int descriptor_duplicated(int descriptor, int original, Caller caller) {
  observe_descriptor(descriptor == original ? -1 : descriptor, [&](Thread& thread) {
    // Redirecting a descriptor that was given to the program does not make it the program's.
    const Descriptor replaced = descriptor_table().get(descriptor);
    const bool was_given = replaced.state == State::open && replaced.opened.stack == kEmptyStack;
    enter(thread, descriptor, adopted(original), "a duplicate", caller);
    if (was_given) ledger().strike(ResourceType::descriptor, descriptor);
  });
  return descriptor;
}

void descriptor_pair_opened(const int* ends, const char* name, Caller caller) {
  observe_descriptor(std::max(ends[0], ends[1]), [&](Thread& thread) {
    const auto there = std::make_shared<Channel>();
    const auto back = std::make_shared<Channel>();
    enter(thread, ends[0], {.incoming = back, .outgoing = there}, name, caller);
    enter(thread, ends[1], {.incoming = there, .outgoing = back}, name, caller);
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
    report_after_close("use after close", "Use", descriptor, entry,
                       thread.acquisition(caller.origin()));
  });
}

void descriptor_sending(int descriptor) {
  observe_descriptor(descriptor, [&](Thread& thread) {
    if (const auto channel = adopted(descriptor).outgoing) channel->send(thread);
  });
}

void descriptor_received(int descriptor) {
  observe_descriptor(descriptor, [&](Thread& thread) {
    if (const auto channel = adopted(descriptor).incoming) channel->receive(thread);
  });
}

void descriptor_watched(int epoll, int descriptor, u64 key) {
  observe_descriptor(DescriptorTable::covers(epoll) ? descriptor : -1, [&](Thread&) {
    const auto channel = adopted(descriptor).incoming;
    descriptor_table().with(epoll, [&](Descriptor& entry) {
      if (entry.watches == nullptr) entry.watches = std::make_shared<Descriptor::Watches>();
      // Keys are often addresses, so those of closed descriptors would pile up.
      if (std::has_single_bit(entry.watches->size())) {
        std::erase_if(*entry.watches,
                      [](const auto& each) { return each.second.use_count() == 1; });
      }
      (*entry.watches)[key] = channel;
    });
  });
}

void watched_descriptor_ready(int epoll, u64 key) {
  observe_descriptor(epoll, [&](Thread& thread) {
    descriptor_table().with(epoll, [&](const Descriptor& entry) {
      if (entry.watches == nullptr) return;
      const auto watch = entry.watches->find(key);
      if (watch != entry.watches->end() && watch->second != nullptr) watch->second->receive(thread);
    });
  });
}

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
    sweeps.note(descriptor, adopted(descriptor), thread.acquisition(caller.origin()));
    close_entry(thread, descriptor, caller);
  });
}

void report_suspected_closes() { sweeps.flush(); }
void forget_suspected_closes() { sweeps.forget(); }

}  // namespace viewsan::rt
