#include "checks/place.hpp"

#include <fmt/core.h>

#include "checks/hidden_state.hpp"
#include "checks/objects.hpp"
#include "checks/pools.hpp"
#include "report/reporter.hpp"
#include "report/symbolizer.hpp"
#include "report/text.hpp"
#include "resources/ledger.hpp"
#include "resources/spans.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {
namespace {

std::string part_of(Range range, Range whole, std::string_view noun) {
  std::string object = fmt::format("a {} of {}", noun, counted(whole.size(), "byte"));
  if (range.begin == whole.begin && range.end >= whole.end) return object;
  return fmt::format("{} at offset {} of {}", counted(range.size(), "byte"),
                     range.begin - whole.begin, object);
}

std::optional<Place> in_pool(Range range) {
  if (const auto block = ledger().around(ResourceType::pool_block, range.begin)) {
    return Place{part_of(range, block->memory(), block->kind),
                 "",
                 {step_of("Allocated", block->acquisition)}};
  }
  const std::optional<FreedPoolBlock> freed = freed_pool_block_at(range.begin);
  if (!freed) return std::nullopt;
  return Place{part_of(range, freed->block.memory(), freed->block.kind),
               "",
               {step_of("Freed", freed->free), step_of("Allocated", freed->block.acquisition)}};
}

std::optional<Place> on_heap(Range range) {
  const Chunk chunk = spans.chunk_at(range.begin);
  if (!chunk || chunk.block->state == BlockState::unused) return std::nullopt;
  Place place{part_of(range, chunk.used(), "heap block"), "", {}, true};
  if (chunk.block->state == BlockState::freed) {
    place.steps.push_back(describe_step("Freed", chunk.block->freed_by, chunk.block->freed_at));
  }
  if (chunk.block->acquisition.stack != kEmptyStack) {
    place.steps.push_back(step_of("Allocated", chunk.block->acquisition));
  }
  return place;
}

std::optional<Place> in_local(Range range) {
  const Local* local = locals_around(range.begin)[0];
  if (local == nullptr || !local->extent().contains(range.begin)) return std::nullopt;
  const Range part = range & local->extent();
  const std::string offset =
      part == local->extent() ? "" : fmt::format(" at offset {}", part.begin - local->begin);
  return Place{fmt::format("{} ({}{}, local of {})", title_of(*local), counted(part.size(), "byte"),
                           offset, short_name(local->thread))};
}

std::optional<Place> in_hidden_state(Range range) {
  const HiddenStateName* name = hidden_state_at(range.begin);
  if (name == nullptr) return std::nullopt;
  return Place{name->description, name->symbol};
}

std::optional<Place> in_global(Range range) {
  const std::optional<Global> global = global_at(range.begin);
  if (!global) return std::nullopt;
  const std::string size = counted((range & global->extent).size(), "byte");
  if (range.begin == global->extent.begin && range.end >= global->extent.end) {
    return Place{fmt::format("'{}' ({}, global)", global->name, size), global->name};
  }
  return Place{fmt::format("'{}' ({} at offset {}, global)", global->name, size,
                           range.begin - global->extent.begin),
               global->name};
}

std::optional<Place> on_stack(Range range) {
  for (const Thread* thread : live_threads()) {
    if (!thread->machine_stack.contains(range.begin)) continue;
    return Place{fmt::format("{} in the stack or thread-local storage of {}",
                             counted(range.size(), "byte"), short_name(thread->id))};
  }
  return std::nullopt;
}

std::optional<Place> in_mapping(Range range) {
  const auto mapping = ledger().around(ResourceType::mapping, range.begin);
  if (!mapping) return std::nullopt;
  return Place{
      part_of(range, mapping->memory(), "mapping"), "", {step_of("Mapped", mapping->acquisition)}};
}

}  // namespace

Step step_of(std::string action, const Acquisition& acquisition) {
  return describe_step(std::move(action), acquisition.thread, acquisition.stack);
}

Place describe_place(Range range) {
  for (const auto describe :
       {in_pool, on_heap, in_local, in_hidden_state, in_global, on_stack, in_mapping}) {
    if (std::optional<Place> place = describe(range)) return *std::move(place);
  }
  return {fmt::format("{} at {:#x}", counted(range.size(), "byte"), range.begin)};
}

void report_bad_free(Thread& thread, Address address, std::optional<Range> freed_block,
                     std::string_view noun, Origin origin) {
  const KeepErrno keep_errno;
  const Place place = describe_place(freed_block.value_or(Range{address, address + 1}));
  Finding finding{.kind = Kind::bad_free, .global = place.global, .sites = 2};
  finding.headline = freed_block ? "second free of " + place.description
                                 : fmt::format("free of an address that starts no {}: {}", noun,
                                               place.description);
  finding.steps = {step_of("Free", thread.acquisition(origin))};
  finding.steps.insert(finding.steps.end(), place.steps.begin(), place.steps.end());
  report(finding);
}

std::string name_of_object(Address address, std::string_view noun) {
  const std::optional<Global> global = global_at(address);
  if (!global) return fmt::format("the {} at {:#x}", noun, address);
  if (address == global->extent.begin) return fmt::format("'{}'", global->name);
  return fmt::format("the {} at '{}'+{}", noun, global->name, address - global->extent.begin);
}

}  // namespace viewsan::rt
