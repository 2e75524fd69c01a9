#include "checks/kernel_buffers.hpp"

#include <array>
#include <climits>
#include <cstring>

#include "base/memory_map.hpp"
#include "checks/memory.hpp"
#include "resources/spans.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

bool is_in_live_frame(Address address) {
  if (current_thread == nullptr) return false;
  const Range stack = current_thread->machine_stack;
  const Address frame = address_of(__builtin_frame_address(0));
  return stack.contains(frame) && Range{frame, stack.end}.contains(address);
}

bool is_known_readable(Address address) {
  return is_in_live_frame(address) || spans.chunk_at(address) ||
         (address >> 47 == 0 && Constants::contain(address));
}

bool is_readable(Address address) { return is_known_readable(address) || kernel_can_read(address); }

// A buffer is never read here. It only must not cost shadow memory at a wild address, so an answer
// of the kernel may be kept.
bool was_ever_readable(Address address) {
  static constinit std::array<std::atomic<Address>, 256> known_pages{};
  const Address page = address / kPageSize;
  std::atomic<Address>& known = known_pages[page % known_pages.size()];
  if (page != 0 && known.load(std::memory_order_relaxed) == page) return true;
  if (is_known_readable(address)) return true;
  if (!kernel_can_read(address)) return false;
  known.store(page, std::memory_order_relaxed);
  return true;
}

// No call takes more than `INT_MAX` bytes. A longer buffer is a wild length, or an error's code.
Range part_on_offer(Range buffer) {
  if (buffer.empty() || buffer.size() >> 47 != 0 || !was_ever_readable(buffer.begin)) return {};
  buffer.end = buffer.begin + std::min<Size>(buffer.size(), INT_MAX);
  return was_ever_readable(buffer.end - 1) ? buffer : mapped_prefix(buffer);
}

// The latest reads that are on record though they never happened. A program offers the rest of a
// buffer again and again, so an entry replaces the one with the same end.
class Remainders {
 public:
  void add(Range range, Time time, Site site) {
    const std::lock_guard guard(lock_);
    entries_[range.end % entries_.size()] = {range, time, site};
    has_any_.store(true, std::memory_order_relaxed);
  }

  bool hold(const Record& read, Address byte) {
    if (!has_any_.load(std::memory_order_relaxed)) return false;
    const std::lock_guard guard(lock_);
    return std::ranges::any_of(entries_, [&](const Entry& entry) {
      return entry.range.contains(byte) && entry.time == read.time && entry.site == read.site;
    });
  }

 private:
  struct Entry {
    Range range;
    Time time;
    Site site = kNoSite;
  };

  Lock lock_;
  std::atomic<bool> has_any_ = false;
  std::array<Entry, 1021> entries_{};
};

constinit Remainders remainders;

void report_within(Thread& thread, Faults& faults, Range taken, Origin origin) {
  std::erase_if(faults.conflicts, [&](const Conflict& each) { return each.byte >= taken.end; });
  if (faults.forbidden >= taken.end) faults.forbidden = 0;
  if (faults) report_faults(thread, faults, AccessKind::read, taken, origin);
}

}  // namespace

bool is_readable(Range range) {
  if (range.empty()) return false;
  for (Address next = range.begin; next < range.end; next = round_up(next + 1, kPageSize)) {
    if (!is_readable(next)) return false;
  }
  return true;
}

Range readable_path(const char* path) {
  const Address begin = address_of(path);
  for (Address next = begin; next - begin < PATH_MAX && is_readable(next);) {
    const Address page_end = round_up(next + 1, kPageSize);
    next += strnlen(pointer_to<const char>(next), page_end - next);
    if (next != page_end) return {begin, next + 1};
  }
  return {};
}

void Offer::add(Range buffer) {
  if (!caller_.is_checked()) return;
  observe([&](Thread& thread) {
    if (ignores(thread, AccessKind::read)) return;
    if (!checked_) checked_.emplace(Checked{thread.tagged, {}, {}});
    buffer = part_on_offer(buffer);
    checked_->buffers.push_back(buffer);
    if (buffer.empty() || is_constant(buffer)) return;
    if (Faults faults = access_range<AccessKind::read>(thread, buffer, caller_.site())) {
      checked_->faults.resize(checked_->buffers.size());
      checked_->faults.back() = std::move(faults);
    }
  });
}

void Offer::settle(Size taken) {
  if (!checked_) return;
  observe([&](Thread& thread) {
    const Origin origin = caller_.site();
    for (Size index = 0; index < checked_->buffers.size(); ++index) {
      const Range buffer = checked_->buffers[index];
      const Address cut = buffer.begin + std::min(taken, buffer.size());
      taken -= cut - buffer.begin;
      if (cut != buffer.end)
        remainders.add({cut, buffer.end}, checked_->time, sites.of(origin.code_address));
      if (index < checked_->faults.size())
        report_within(thread, checked_->faults[index], {buffer.begin, cut}, origin);
    }
    checked_.reset();
  });
}

bool was_never_taken(const Conflict& conflict) {
  return conflict.earlier.kind == AccessKind::read &&
         remainders.hold(conflict.earlier, conflict.byte);
}

}  // namespace viewsan::rt
