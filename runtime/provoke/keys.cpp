#include "provoke/keys.hpp"

#include "base/link_maps.hpp"
#include "base/modules.hpp"
#include "resources/spans.hpp"

namespace viewsan::rt::provoke {
namespace {

constexpr Size kNotedStacks = Size{1} << 26;
constexpr Size kKeyedFrames = 8;

constinit StackNote* stack_notes = nullptr;
constinit Key executable = 0;

std::string executable_path() { return module_at(LinkMap::all().front().extent.begin)->path; }

}  // namespace

void init_keys() {
  stack_notes = reserve_array<StackNote>(kNotedStacks, "provoking");
  executable = key_of_path(executable_path());
}

Key program_key() { return executable; }

Spot spot_of(Address address) {
  const std::optional<LinkMap> map = LinkMap::at(address);
  if (!map) return {};
  const std::string_view path = map->entry->l_name;
  return {path.empty() ? executable : key_of_path(path), address - map->entry->l_addr};
}

void name_modules(Board& board, Address address) {
  if (board.path_of(executable).empty()) board.name_module(executable_path());
  if (const std::optional<LinkMap> map = LinkMap::at(address); map && *map->entry->l_name != 0) {
    board.name_module(map->entry->l_name);
  }
}

StackNote& note_of(StackId stack) { return stack_notes[stack % kNotedStacks]; }

Key key_of(StackId stack) {
  if (stack == kEmptyStack) return 0;
  Key key = note_of(stack).key.load(std::memory_order_relaxed);
  if (key != 0) return key;
  const std::vector<Address> frames = code_addresses(stack);
  for (const Address frame : std::span(frames).first(std::min(frames.size(), kKeyedFrames))) {
    key = mix(key, spot_of(frame).key());
  }
  return note_of(stack).key = key;
}

Object object_at(Address address) {
  if (const Chunk chunk = spans.chunk_at(address)) {
    return {key_of(chunk.block->acquisition.stack), Object::kHeap};
  }
  const Spot spot = spot_of(address);
  return {spot.module, spot.offset};
}

bool overlaps(Object object, Range range) {
  if (object.home == 0) return true;
  const Object found = object_at(range.begin);
  return found.home == object.home && object.offset - found.offset < range.size();
}

}  // namespace viewsan::rt::provoke
