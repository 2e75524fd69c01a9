// The verdict on the ledger: which resources are leaked, grouped by where they were acquired.
#pragma once

#include "resources/ledger.hpp"

namespace viewsan::rt {

struct LeakQuestion {
  // How to treat the stacks of other threads.
  enum class Stacks : u8 {
    exact,  // Suspend the threads, but only when something seems lost without their stacks.
    whole,  // Disturb no thread; stale slots count as well.
  };

  bool strict = false;
  ScopeId scope = kNoScope;   // When given, only what was acquired within it.
  Address stack_pointer = 0;  // The asking thread's frames and saved registers lie above this.
  Stacks stacks = Stacks::exact;
  bool midway = false;  // The program goes on, and may yet join its finished threads.
};

struct Tally {
  Resource sample;
  Address latest_handle = 0;
  Size count = 0;
  Size bytes = 0;

  void add(const Resource& resource, Size more = 1, std::optional<Size> more_bytes = {}) {
    if (count == 0) sample = resource;
    latest_handle = resource.handle;
    count += more;
    bytes += more_bytes.value_or(resource.size);
  }
  void absorb(const Tally& other) { add(other.sample, other.count, other.bytes); }
};

struct Leak : Tally {
  bool reachable = false;
  std::map<StackId, Tally> hanging{};  // The lost blocks that only these point to.
};

std::vector<Leak> find_leaks(Thread& thread, const LeakQuestion& question);

// These act on every resource that has this handle, or whose memory it points into.
void exempt(Address handle);
void hand_out(Address handle);

// What a scope leaked has had its verdict, and gets no second one.
void write_off_scope(Thread& thread, ScopeId scope);

}  // namespace viewsan::rt
