#include "checks/recollection.hpp"

#include "report/callees.hpp"
#include "report/symbolizer.hpp"
#include "shadow/sites.hpp"
#include "sync/atomics.hpp"

namespace viewsan::rt {
namespace {

constexpr Size kLongestHistory = 6;

// The latest event before `end` that made the record.
std::optional<Size> find_event(const Past& past, Size end, const Record& record, Address byte) {
  while (end-- > 0) {
    const Event& event = past.events[end];
    if (event.touches(byte) && event.time == record.time && event.site == record.site &&
        event.type == static_cast<EventType>(record.kind)) {
      return end;
    }
  }
  return std::nullopt;
}

}  // namespace

Recollection::Recollection(const Record& record, Address byte) : record_(record), byte_(byte) {
  const Occupant occupant = occupant_at(record.time);
  thread_ = occupant.id;
  if (occupant.trace != nullptr) past_ = occupant.trace->snapshot();
  index_ = find_event(past_, past_.events.size(), record, byte);
}

Step Recollection::step(std::string action) const {
  std::vector<Address> addresses;
  if (event() != nullptr) addresses = past_.callers(*event());
  const bool dropped =
      event() == nullptr || addresses.size() < std::min<Size>(event()->depth, kMostFrames);
  addresses.insert(addresses.begin(), sites.code_address(record_.site));
  return {std::move(action), describe_thread(thread_), symbolize_with_callees(addresses), dropped};
}

Stack stack_at(Site site) { return symbolize(std::array{sites.code_address(site)}); }

Stack stack_of(const Past& past, const Event& event) {
  if (event.type == EventType::lock) return symbolize(code_addresses(event.size));
  std::vector<Address> addresses = past.callers(event);
  addresses.insert(addresses.begin(), sites.code_address(event.site));
  return symbolize(addresses);
}

Order order_of(const Event& event) {
  return static_cast<Order>(std::bit_cast<AtomicDetail>(event.detail).order);
}

std::string_view name_of(Order order) {
  constexpr std::string_view kNames[] = {"relaxed", "consume", "acquire",
                                         "release", "acq_rel", "seq_cst"};
  return kNames[static_cast<Size>(order)];
}

const Event* store_read_by(const Event& load, ThreadId writer, const Past& writers_past) {
  if (load.type != EventType::atomic_read && load.type != EventType::atomic_write) return nullptr;
  const auto detail = std::bit_cast<AtomicDetail>(load.detail);
  if (detail.store_time == 0 || writers_past.events.empty()) return nullptr;
  const u64 first = writers_past.events.front().position;
  const u64 position = first + ((detail.store_position - first) % AtomicDetail::kPositions);
  const auto found = std::ranges::lower_bound(writers_past.events, position, {}, &Event::position);
  if (found == writers_past.events.end() || found->position != position) return nullptr;
  const Event& store = *found;
  const bool is_it = store.type == EventType::atomic_write && store.address == load.address &&
                     AtomicDetail::time_bits(store.time) == detail.store_time &&
                     std::bit_cast<AtomicExtent>(store.size).written ==
                         std::bit_cast<AtomicExtent>(load.size).read &&
                     occupant_at(store.time).id == writer;
  return is_it ? &store : nullptr;
}

std::string_view name_of(AccessKind kind) {
  constexpr std::string_view kNames[] = {"Write", "Read", "Atomic write", "Atomic read"};
  return kNames[static_cast<Size>(kind)];
}

// Each write's event keeps the cell that it replaced, which links the writes back to the first.
std::vector<HistoryEntry> history_of(Address byte, const Record& latest, const Thread& thread) {
  std::vector<HistoryEntry> history;
  HistoryEntry beginning{HistoryEntry::Type::forgotten_writes, kMainThread, {}, true};
  for (Record write = latest;;) {
    const Recollection recollection(write, byte);
    history.push_back({HistoryEntry::Type::write, recollection.thread(),
                       recollection.step("").stack, thread.views.has_seen(write.time)});
    if (recollection.event() == nullptr || history.size() == kLongestHistory) break;
    const Cell previous(recollection.event()->detail);
    if (previous == kUnknownCell) break;
    if (previous == Cell() || (previous.bytes() >> byte % kGranuleSize & 1) == 0) {
      beginning.type = HistoryEntry::Type::initial_value;
      break;
    }
    const Time time = timeline().time_of(previous);
    const Site site = sites.at_byte(previous.site(), byte);
    if (site == kNoSite || (time == write.time && site == write.site)) break;
    write = {time, site, 0, AccessKind::write};
  }
  // Of writes that are forgotten, it is known that they were seen only when a later one was.
  beginning.seen = beginning.type == HistoryEntry::Type::initial_value || history.back().seen;
  history.push_back(beginning);
  std::ranges::reverse(history);
  return history;
}

}  // namespace viewsan::rt
