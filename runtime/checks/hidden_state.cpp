#include "checks/hidden_state.hpp"

#include <array>

#include "checks/memory.hpp"

namespace viewsan::rt {
namespace {

constexpr HiddenStateName kNames[] = {
    {"environ", "the environment, which is not thread-safe"},
    {"strtok", "the position that 'strtok' keeps for all threads"},
    {"drand48", "the seed that 'drand48' and its kin keep for all threads"},
    {"hsearch", "the table that 'hsearch' keeps for all threads"},
    {"getopt", "the position that 'getopt' keeps for all threads"},
};

constinit std::array<u64, std::size(kNames)> words{};

}  // namespace

Range word_of(HiddenState state) {
  return Range::of(&words[static_cast<Size>(state)], sizeof(u64));
}

const HiddenStateName* hidden_state_at(Address address) {
  const Size index = (address - address_of(words.data())) / sizeof(u64);
  return index < words.size() ? &kNames[index] : nullptr;
}

void check_guarded_write(Thread& thread, Range range, Origin origin) {
  constexpr AccessKind kKind = AccessKind::atomic_write;
  if (ignores(thread, kKind)) return;
  thread.log_context(origin.depth);
  const Access access{thread, kKind, thread.tagged, sites.of(origin.code_address)};
  Faults faults;
  for_each_piece(range, kGranuleSize, [&](Range word) {
    thread.trace.append_event(EventType::atomic_write, word.begin, word.size(), access.site,
                              origin.depth, 0);
    LockedBlock block(word.begin);
    block.expand();
    check_patch(access, block, {granules_of(word), bytes_of(word.begin, word.size())}, faults);
  });
  if (faults) report_faults(thread, faults, AccessKind::write, range, origin);
}

}  // namespace viewsan::rt
