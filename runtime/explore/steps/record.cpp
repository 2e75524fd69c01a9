#include "explore/steps/record.hpp"

#include <sys/mman.h>

#include <boost/crc.hpp>

#include "base/kernel.hpp"
#include "base/log.hpp"

namespace viewsan::rt::explore {
namespace {

constexpr Size kLongestText = 1024 * kMiB;

Size lay_out(Record& record, Address start, Size step_limit) {
  Address next = start + kPageSize;
  record.steps.lay_out(next, step_limit + kMostLiveThreads);
  record.deviations.lay_out(next, 2 * step_limit);
  record.branches.lay_out(next, 4 * step_limit);
  record.racing_sites.lay_out(next, kMostRacingSites);
  for (Log<char>* log : {&record.token, &record.text, &record.json}) {
    log->lay_out(next, kLongestText);
  }
  return next - start;
}

}  // namespace

// It takes room for the largest limit, so that the limit does not move the program's mappings.
Record& Record::create(u32 step_limit) {
  Record measured;
  const Size size = lay_out(measured, 0, kLargestStepLimit);
  const long start = kernel(SYS_mmap, nullptr, size, PROT_READ | PROT_WRITE,
                            MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (start < 0) fatal("cannot reserve address space for the record of an execution");
  kernel(SYS_madvise, start, size, MADV_DONTDUMP);
  Record& record = *new (pointer_to(start)) Record;
  lay_out(record, start, step_limit);
  record.mapped_size_ = size;
  return record;
}

void Record::destroy() { kernel(SYS_munmap, this, mapped_size_); }

void Record::clear() {
  static_cast<Verdict&>(*this) = {};
  steps.clear();
  deviations.clear();
  branches.clear();
  racing_sites.clear();
  for (Log<char>* log : {&token, &text, &json}) log->clear();
}

std::string likely_cause_of_divergence(const Record& record) {
  if (record.outside_source != nullptr) {
    return std::string("The program calls ") + record.outside_source +
           ", whose result differs each time";
  }
  if (record.stalled) {
    return "A thread blocked or computed outside the scheduler's control, for a time that varies";
  }
  return "It probably depends on something outside the scheduler's control: random numbers, the "
         "processor's time stamps, its process id, its input, a file, a changed library, or state "
         "left by an earlier execution";
}

// How often the watchdog steps in depends on the machine's speed.
u32 Record::checksum() const {
  boost::crc_32_type crc;
  for (const Step& each : std::span(steps.begin(), taken)) {
    if (each.action == Action::stall) break;
    const u32 facts[] = {each.thread, each.place, static_cast<u32>(each.action), each.way};
    crc.process_bytes(facts, sizeof facts);
  }
  return crc.checksum();
}

}  // namespace viewsan::rt::explore
