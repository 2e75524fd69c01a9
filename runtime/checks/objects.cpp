#include "checks/objects.hpp"

#include <fmt/core.h>

#include "base/memory_map.hpp"
#include "checks/globals.hpp"
#include "checks/place.hpp"
#include "checks/pools.hpp"
#include "report/callees.hpp"
#include "report/symbolizer.hpp"
#include "report/text.hpp"
#include "resources/spans.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {
namespace {

using Objects = std::vector<Object>;

// No red zone reaches farther, and what lies beyond is no help to a reader.
constexpr Size kFarthestNeighbour = 2 * kRegionSize;

// The name's module may have been unloaded.
std::string title_of(const char* name) {
  const bool has_name = kernel_can_read(address_of(name)) && *name != '\0';
  return has_name ? fmt::format("'{}'", readable_name(name)) : "a temporary";
}

std::string describe_local(const char* name, Size size, ThreadId thread) {
  return fmt::format("{} ({}, local of {})", title_of(name), counted(size, "byte"),
                     short_name(thread));
}

void add_declaration(Object& object, const std::string& name, const char* file, u32 line,
                     ThreadId thread) {
  if (line == 0 || name.empty()) return;
  object.steps.push_back(
      {"Declared", describe_thread(thread), {{name, file, static_cast<int>(line), 0, "", 0}}});
}

Object global_object(const std::string& name, Range extent, const char* file, u32 line) {
  const std::string size = counted(extent.size(), "byte");
  Object object{
      extent, Object::State::live,
      name.empty() ? "a constant of " + size : fmt::format("'{}' ({}, global)", name, size), name};
  add_declaration(object, name, file, line, kMainThread);
  return object;
}

Object pool_object(const Resource& block) {
  return {.extent = block.memory(),
          .description = fmt::format("a {} of {}", block.kind, counted(block.size, "byte")),
          .steps = {step_of("Allocated", block.acquisition)}};
}

void add_pool_blocks(Address byte, Objects& objects) {
  if (const std::optional<FreedPoolBlock> freed = freed_pool_block_at(byte)) {
    Object& object = objects.emplace_back(pool_object(freed->block));
    object.state = Object::State::freed;
    object.steps.insert(object.steps.begin(), step_of("Freed", freed->free));
  }
  for (const long direction : {-1, 1}) {
    for (Size distance = 0; distance <= kBlockSize; ++distance) {
      const std::optional<Resource> block =
          ledger().around(ResourceType::pool_block, byte + (direction * distance));
      if (!block) continue;
      objects.push_back(pool_object(*block));
      break;
    }
  }
}

Object heap_object(Chunk chunk) {
  Object object{.extent = chunk.used(),
                .description = "a heap block of " + counted(chunk.size(), "byte")};
  if (chunk.block->state == BlockState::freed) {
    object.state = Object::State::freed;
    object.steps.push_back(describe_step("Freed", chunk.block->freed_by, chunk.block->freed_at));
  }
  if (chunk.block->acquisition.stack != kEmptyStack) {
    object.steps.push_back(step_of("Allocated", chunk.block->acquisition));
  }
  return object;
}

// The first block on the way from `start`, upwards or downwards.
Chunk next_block(Address start, bool upwards) {
  for (Address at = start; (upwards ? at - start : start - at) < kFarthestNeighbour;) {
    const Chunk chunk = spans.chunk_at(at);
    if (chunk && chunk.block->state != BlockState::unused) return chunk;
    const Range passed =
        chunk ? chunk.whole()
              : Range::of(pointer_to(round_down(at, kHeapAlignment)), kHeapAlignment);
    at = upwards ? passed.end : passed.begin - 1;
  }
  return {};
}

void add_heap_blocks(Address byte, Objects& objects) {
  const Chunk below = next_block(byte, false);
  const Chunk above = next_block(below ? std::max(byte, below.whole().end) : byte, true);
  for (const Chunk chunk : {below, above}) {
    if (chunk) objects.push_back(heap_object(chunk));
  }
}

void add_locals(Address byte, Objects& objects) {
  for (const Local* local : locals_around(byte)) {
    if (local == nullptr || local->state == Local::State::unused) continue;
    if (byte + kFarthestNeighbour < local->begin || byte > local->extent().end + kFarthestNeighbour)
      continue;
    objects.push_back(object_of(*local));
  }
}

void add_global(Address byte, Objects& objects) {
  const std::optional<contract::Global> global = global_around(byte);
  if (!global) return;
  const Range extent = Range::of(global->begin, global->size);
  const std::optional<Global> symbol = global_at(extent.begin);
  objects.push_back(
      global_object(symbol && symbol->extent.begin == extent.begin ? symbol->name : "", extent,
                    global->file, global->line));
}

}  // namespace

std::vector<Object> objects_near(Address byte) {
  Objects objects;
  for (const auto add : {add_pool_blocks, add_heap_blocks, add_locals, add_global})
    add(byte, objects);
  return objects;
}

std::string title_of(const Local& local) { return title_of(local.name); }

Object object_of(const Local& local) {
  const auto step_at = [&](std::string action, Address code_address) {
    return describe_step(std::move(action), local.thread, extend_stack(kEmptyStack, code_address));
  };
  Object object{.extent = local.extent(),
                .description = describe_local(local.name, local.size, local.thread),
                .is_reused = local.is_reused};
  if (local.state != Local::State::open) {
    object.state = Object::State::out_of_scope;
    if (local.ended_at != 0) object.steps.push_back(step_at("Ended", local.ended_at));
  }
  object.steps.push_back(step_at("Declared", local.declared_at));
  return object;
}

Object object_of(const contract::Object& object, Range extent, ThreadId user) {
  if (object.storage == contract::Object::Storage::global) {
    return global_object(readable_name(object.name), extent, object.file, object.line);
  }
  Object local{.extent = extent, .description = describe_local(object.name, extent.size(), user)};
  add_declaration(local, object.name, object.file, object.line, user);
  return local;
}

}  // namespace viewsan::rt
