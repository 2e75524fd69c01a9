#include "races/readers.hpp"

#include "base/kernel.hpp"

namespace viewsan::rt {
namespace {

// `Thread` objects are reused, so there are no more of them than there have been slots in use.
constinit std::array<Thread*, kSlotCount> enrolled{};
constinit std::atomic<u16> enrolled_count = 0;
constinit Sheet* tables = nullptr;

Sheet& sheet_of(u16 number, Address address) {
  return Sheet::for_line(address, tables + (number * contract::kSheetCount));
}

}  // namespace

void Readers::init() {
  tables = reserve_array<Sheet>(kSlotCount * contract::kSheetCount, "shadow memory");
  ReadLog::init();
}

void Readers::enrol(Thread& thread) {
  if (thread.sheets != nullptr) return;
  thread.reader_number = enrolled_count++;
  enrolled[thread.reader_number] = &thread;
  __viewsan_thread.sheets = thread.sheets = tables + (thread.reader_number * contract::kSheetCount);
}

void Readers::open(Thread& reader, Address address, Granules granules, Time writes) {
  Sheet& sheet = sheet_of(reader.reader_number, address);
  if (!sheet.is_for(address)) numbers_.push_back(reader.reader_number);
  sheet.open(reader, address, granules);
  writes_ = granules_ == 0 ? writes : reader.views.later_of(writes_, writes);
  granules_ |= granules;
}

void Readers::close(Thread& reader, Address address, Spill& spill) {
  sheet_of(reader.reader_number, address).close(reader, kAllGranules, spill, {});
  numbers_.erase_if([&](u16 number) { return number == reader.reader_number; });
  if (numbers_.empty()) granules_ = 0;
}

void Readers::close(Address address, Granules granules, Spill& spill, const Obsolete& obsolete) {
  if ((granules_ & granules) == 0) return;
  for (const u16 number : numbers_) __builtin_prefetch(&sheet_of(number, address), 1);
  granules_ = 0;
  numbers_.erase_if([&](u16 number) {
    Sheet& sheet = sheet_of(number, address);
    const Granules open = sheet.close(*enrolled[number], granules, spill, obsolete);
    granules_ |= open;
    return open == 0;
  });
}

}  // namespace viewsan::rt
