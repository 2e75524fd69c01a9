#include "checks/wrong_way.hpp"

#include <fmt/core.h>

#include "base/options.hpp"
#include "base/own_stack.hpp"
#include "checks/meetings.hpp"
#include "checks/place.hpp"
#include "report/reporter.hpp"
#include "report/text.hpp"

namespace viewsan::rt {
namespace {

struct Functions {
  std::string_view make;
  std::string_view give_back;
};

Functions functions_of(Family family) {
  if (family == Family::malloc) return {"malloc", "free"};
  return family == Family::array_new ? Functions{"new[]", "delete[]"} : Functions{"new", "delete"};
}

std::string alignment_of(Way way) {
  return way.alignment_shift == 0
             ? "the default alignment"
             : fmt::format("an alignment of {}", Size{1} << way.alignment_shift);
}

Finding describe(Chunk chunk, const Disposal& disposal) {
  const Way made = chunk.block->way;
  const std::string_view used = functions_of(disposal.way.family).give_back;
  const std::string block = "a heap block of " + counted(chunk.size(), "byte");
  Finding finding{.kind = Kind::bad_free, .sites = 2};
  if (made.family != disposal.way.family) {
    const Functions right = functions_of(made.family);
    finding.headline = fmt::format("{} of {} that came from {}", used, block, right.make);
    finding.notes = {fmt::format("It has to go back by {}.", right.give_back)};
    return finding;
  }
  finding.headline = made.alignment_shift != disposal.way.alignment_shift
                         ? fmt::format("{} with {} of {} that was made with {}", used,
                                       alignment_of(disposal.way), block, alignment_of(made))
                         : fmt::format("{} of {} as one of {}", used, block,
                                       counted(disposal.size.value_or(0), "byte"));
  finding.notes = {
      "Is it deleted as another type, such as a base class with no virtual destructor?"};
  return finding;
}

}  // namespace

// What prebuilt code calls `free` may be its own `delete`.
void report_wrong_way(Thread& thread, Chunk chunk, const Disposal& disposal, Caller caller) {
  const bool is_wanted = chunk.block->way.family != disposal.way.family
                             ? options().alloc_dealloc_mismatch
                             : options().new_delete_type_mismatch;
  if (!is_wanted || !options().check_bounds || !CallStack::is_direct(caller.return_address()))
    return;
  const KeepErrno keep_errno;
  const Acquisition free = thread.acquisition(caller.origin());
  if (!is_first_meeting(Kind::bad_free, free.stack, chunk.block->acquisition.stack)) return;
  on_own_stack([&] {
    Finding finding = describe(chunk, disposal);
    finding.steps = {step_of("Free", free), step_of("Allocated", chunk.block->acquisition)};
    report(finding);
  });
}

}  // namespace viewsan::rt
