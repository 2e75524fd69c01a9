#include "resources/held_descriptors.hpp"

#include <fcntl.h>

#include <cstring>

#include "base/link_maps.hpp"
#include "base/modules.hpp"
#include "shadow/survey.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {
namespace {

constinit std::atomic<bool> has_stacks_of_its_own = false;

bool needs_runtime(const LinkMap& map) {
  Address names = 0;
  std::vector<Size> needed;
  for (const Elf64_Dyn* entry = map.entry->l_ld; entry->d_tag != DT_NULL; ++entry) {
    if (entry->d_tag == DT_STRTAB) names = entry->d_un.d_ptr;
    if (entry->d_tag == DT_NEEDED) needed.push_back(entry->d_un.d_val);
  }
  if (names < map.entry->l_addr) names += map.entry->l_addr;  // A read-only table is not relocated.
  return std::ranges::any_of(needed, [&](Size name) {
    return std::string_view(pointer_to<char>(names + name)).starts_with("libviewsan.so");
  });
}

// A prebuilt library may store a descriptor over a word, and leave the older record standing.
bool are_writes_on_record() {
  return !has_stacks_of_its_own && std::ranges::all_of(LinkMap::all(), [](const LinkMap& map) {
    return role_at(map.extent.begin) != ModuleRole::program ||
           std::string_view(map.entry->l_name).starts_with("linux-vdso") || needs_runtime(map);
  });
}

// Otherwise it is the end of one value and the start of the next.
bool is_written_whole(Address word, const Record& first) {
  return std::ranges::any_of(records_in({word + 3, word + 4}), [&](const Conflict& last) {
    return last.earlier.site == first.site && last.earlier.time == first.time;
  });
}

// What the file of its module has for the word.
std::optional<u32> initial_value_of(Address word) {
  const std::optional<LinkMap> map = LinkMap::at(word);
  if (!map) return std::nullopt;
  for (const Elf64_Phdr& segment : map->program_headers()) {
    const Size offset = word - map->entry->l_addr - segment.p_vaddr;
    if (segment.p_type != PT_LOAD || offset >= segment.p_filesz) continue;
    const long file = kernel(SYS_open, module_at(word)->path.c_str(), O_RDONLY | O_CLOEXEC);
    u32 value = 0;
    const long count = kernel(SYS_pread64, file, &value, sizeof value, segment.p_offset + offset);
    kernel(SYS_close, file);
    if (count == sizeof value) return value;
  }
  return std::nullopt;
}

}  // namespace

HeldDescriptors::HeldDescriptors(const std::vector<Resource>& resources) {
  for (const Resource& resource : resources) {
    if (resource.type != ResourceType::descriptor) continue;
    sought_.resize(std::max(sought_.size(), resource.handle + 1));
    if (!resource.acquisition.is_owed()) continue;
    sought_[resource.handle] = &resource;
    ++sought_count_;
  }
}

void HeldDescriptors::note_register(Address value) {
  const auto number = static_cast<u32>(value);
  if (number < sought_.size() && std::exchange(sought_[number], nullptr) != nullptr)
    --sought_count_;
}

const Resource* HeldDescriptors::sought_at(Address word) const {
  u32 number = 0;
  std::memcpy(&number, pointer_to(word), sizeof number);
  return number < sought_.size() ? sought_[number] : nullptr;
}

void HeldDescriptors::search_frames(Range frames) {
  for (Address word = round_up(frames.begin, 4); word + 4 <= frames.end; word += 4) {
    if (const Resource* descriptor = sought_at(word)) note_register(descriptor->handle);
  }
}

void HeldDescriptors::search_memory(Range memory, Size step) {
  for (Address word = round_up(memory.begin, step); word + 4 <= memory.end; word += step) {
    const Resource* descriptor = sought_at(word);
    if (descriptor != nullptr && may_hold(word, *descriptor)) note_register(descriptor->handle);
  }
}

bool HeldDescriptors::may_hold(Address word, const Resource& descriptor) {
  const bool is_aligned = word % 4 == 0;
  if (!descriptor.opening) return is_aligned;
  const Range first_byte{word, word + 1};
  if (has_sync_variable(first_byte)) return is_aligned;
  bool was_written = false;
  for (const auto& [record, byte] : records_in(first_byte)) {
    if (!writes(record.kind)) continue;
    was_written = true;
    const OpeningTime& opening = *descriptor.opening;
    const bool is_older =
        record.time != opening.time && timeline().holds(opening.seen, record.time);
    if (!is_older) return is_aligned || is_written_whole(word, record);
  }
  if (!is_aligned) return false;
  if (!was_written) return initial_value_of(word) != descriptor.handle;
  if (!are_writes_on_record_) are_writes_on_record_ = are_writes_on_record();
  return !*are_writes_on_record_;
}

// Writes of one epoch share a record, so a new one begins here. Not in a detached thread: its slot
// is used again only when others have seen its epochs, and it may release nothing more.
OpeningTime note_opening(Thread& thread) {
  if (!thread.handle->detached) thread.views.advance();
  return {thread.views.now(), thread.views.current()};
}

void note_stacks_of_its_own() { has_stacks_of_its_own.store(true, std::memory_order_relaxed); }

}  // namespace viewsan::rt
