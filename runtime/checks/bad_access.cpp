#include "checks/bad_access.hpp"

#include <fmt/core.h>

#include <cctype>

#include "base/options.hpp"
#include "base/own_stack.hpp"
#include "checks/locals.hpp"
#include "checks/objects.hpp"
#include "checks/place.hpp"
#include "checks/recollection.hpp"
#include "report/reporter.hpp"
#include "resources/spans.hpp"
#include "shadow/lifetime.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {
namespace {

// As in "out-of-bounds write of 4 bytes".
std::string stray_access(const Attempt& attempt) {
  std::string action(attempt.action);
  action.front() = static_cast<char>(action.front() | ' ');
  return fmt::format("out-of-bounds {} of {}", action, counted(attempt.range.size(), "byte"));
}

std::string position(Range access, Range extent) {
  if (access.begin < extent.begin)
    return fmt::format(", {} before", counted(extent.begin - access.begin, "byte"));
  if (access.begin < extent.end) {
    return fmt::format(" that runs {} past the end of", counted(access.end - extent.end, "byte"));
  }
  if (access.begin == extent.end) return ", just past the end of";
  return fmt::format(", {} past the end of", counted(access.begin - extent.end, "byte"));
}

Finding outside_of(const Object& object, const Attempt& attempt) {
  return {.kind = Kind::out_of_bounds,
          .headline = fmt::format("{}{} {}", stray_access(attempt),
                                  position(attempt.range, object.extent), object.description),
          .global = object.global,
          .steps = object.steps};
}

Finding about_place(Kind kind, std::string_view start, Range range) {
  Place place = describe_place(range);
  return {.kind = kind,
          .headline = fmt::format("{} {}", start, place.description),
          .global = place.global,
          .steps = std::move(place.steps)};
}

Finding use_after_free(Range range) {
  Finding finding = about_place(Kind::use_after_free, "use after free of", range);
  finding.sites = 2;
  if (finding.steps.empty()) {
    finding.notes.emplace_back("It was freed too long ago for its free and allocation to be kept.");
  }
  return finding;
}

Finding use_after_scope(const Object& local) {
  Finding finding{.kind = Kind::use_after_scope,
                  .headline = "use after scope of " + local.description,
                  .steps = local.steps};
  if (local.is_reused) {
    finding.notes.emplace_back(
        "Other locals had this memory earlier. A pointer that is much older may be to one of "
        "those.");
  }
  return finding;
}

Finding use_after_thread(const EndedThread& thread, Range range) {
  return {
      .kind = Kind::use_after_scope,
      .headline =
          fmt::format("use of {} in the stack or thread-local storage of {}, which has ended",
                      counted(range.size(), "byte"), short_name(thread.id)),
      .steps = {{"Started", describe_thread(thread.id), describe_thread(thread.id).started_at}}};
}

Finding in_poison(Range range, const Attempt& attempt) {
  Finding finding = about_place(Kind::out_of_bounds,
                                stray_access(attempt) + " that reaches poisoned memory:", range);
  finding.notes.emplace_back(
      "The program has marked these bytes as not in use, as a container does with its spare "
      "capacity.");
  return finding;
}

// An object that the access overlaps comes first, and then a live one.
const Object* nearest(const std::vector<Object>& objects, Range access) {
  const auto remoteness = [&](const Object& object) {
    const Size gap = access.begin >= object.extent.end   ? access.begin - object.extent.end + 1
                     : access.end <= object.extent.begin ? object.extent.begin - access.end + 1
                                                         : 0;
    return object.state == Object::State::live ? gap : 4 * gap;
  };
  return objects.empty() ? nullptr : &*std::ranges::min_element(objects, {}, remoteness);
}

std::optional<Finding> explain(Address byte, const Attempt& attempt) {
  const Range rest{byte, attempt.range.end};
  const std::vector<Object> objects = objects_near(byte);
  const auto holder =
      std::ranges::find_if(objects, [&](const Object& each) { return each.extent.contains(byte); });
  if (holder != objects.end()) {
    if (holder->state == Object::State::freed) return use_after_free(rest);
    if (holder->state == Object::State::out_of_scope) return use_after_scope(*holder);
    // What comes before the holder is a block of a pool that lies in it.
    const Object* block =
        nearest({objects.begin(), holder}, attempt.range) != nullptr ? objects.data() : nullptr;
    return block != nullptr ? outside_of(*block, attempt) : in_poison(rest, attempt);
  }
  if (const std::optional<EndedThread> thread = ended_thread_at(byte)) {
    if (!thread->has_made_way(byte)) return use_after_thread(*thread, rest);
    allow_range(thread->memory);
    return std::nullopt;
  }
  // A large block's record goes when it leaves the quarantine.
  const bool is_between_spans = spans.extent().contains(byte) && !spans.chunk_at(byte);
  const Object* object = nearest(objects, attempt.range);
  if (object != nullptr &&
      (!is_between_spans ||
       Range{object->extent.begin - kPageSize, object->extent.end + kPageSize}.contains(byte))) {
    return outside_of(*object, attempt);
  }
  return is_between_spans ? use_after_free(rest) : in_poison(rest, attempt);
}

void report_with_access(Thread& thread, Finding finding, const Attempt& attempt, StackId stack) {
  if (finding.kind != Kind::use_after_free && !options().check_bounds) return;
  finding.steps.insert(finding.steps.begin(),
                       describe_step(std::string(attempt.action), thread.id, stack));
  report(finding);
}

}  // namespace

void report_bad_access(Thread& thread, Address byte, const Attempt& attempt) {
  const StackId stack = thread.calls.intern(attempt.origin);
  const Chunk chunk = spans.chunk_at(byte);
  const bool is_freed =
      chunk && chunk.block->state == BlockState::freed && chunk.used().contains(byte);
  const bool may_be_stale = !chunk && ended_thread_at(byte);
  if (!is_first_meeting(Kind::use_after_free, stack, is_freed ? chunk.block->freed_at : 0) &&
      !may_be_stale)
    return;
  if (std::optional<Finding> finding = explain(byte, attempt)) {
    report_with_access(thread, *std::move(finding), attempt, stack);
  }
}

void report_outside(Thread& thread, AccessKind kind, Range range, Range extent,
                    const contract::Object& object, Origin origin) {
  if (!options().check_bounds) return;
  const KeepErrno keep_errno;
  const Attempt attempt{name_of(kind), range, origin};
  const StackId stack = thread.calls.intern(origin);
  const bool damages_stack = writes(kind) &&
                             object.storage == contract::Object::Storage::padded_local &&
                             (range.begin < extent.begin || range.end < range.begin ||
                              range.end > extent.end + contract::kPaddingOfLocal);
  if (is_first_meeting(Kind::out_of_bounds, stack, 0)) {
    on_own_stack([&] {
      report_with_access(thread, outside_of(object_of(object, extent, thread.id), attempt), attempt,
                         stack);
    });
  }
  if (damages_stack && report_count() != 0) {
    print("ViewSanitizer: the run ends here, before a write that would damage the stack");
    halt();
  }
}

}  // namespace viewsan::rt
