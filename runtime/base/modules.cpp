#include "base/modules.hpp"

#include <sys/mman.h>

#include <array>
#include <climits>
#include <span>

#include "base/link_maps.hpp"
#include "base/lock.hpp"

namespace viewsan::rt {
namespace {

constexpr std::pair<std::string_view, ModuleRole> kSystemNames[] = {
    {"libc.so", ModuleRole::c_library},      {"libm.so", ModuleRole::c_library},
    {"libgcc_s.so", ModuleRole::c_library},  {"libunwind.so.1", ModuleRole::c_library},
    {"libatomic.so", ModuleRole::c_library}, {"libnss_", ModuleRole::c_library},
    {"libresolv.so", ModuleRole::c_library}, {"libstdc++.so", ModuleRole::cxx_library},
    {"libc++.so", ModuleRole::cxx_library},  {"libc++abi.so", ModuleRole::cxx_library},
    {arch::kLoaderName, ModuleRole::loader}, {"libviewsan.so", ModuleRole::runtime},
};

struct SystemModule {
  Range extent;
  ModuleRole role = ModuleRole::program;
};

constinit std::array<SystemModule, 32> system_modules;
constinit std::atomic<Size> system_module_count;
constinit std::atomic<Address> lowest_system_module = ~Address{0};
constinit Lock modules_lock;

struct Unloaded {
  Module module;
  Address group;  // The same for those that one call unloaded.
  bool is_reserved;
};

constinit std::vector<Unloaded> unloaded;

std::string_view file_name(std::string_view path) { return path.substr(path.rfind('/') + 1); }

bool reserve_addresses(const Module& module) {
  const Range pages = module.pages();
  return kernel(SYS_mmap, pages.begin, pages.size(), PROT_NONE,
                MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1, 0) >= 0;
}

ModuleRole role_of(std::string_view path) {
  for (const auto& [prefix, role] : kSystemNames) {
    if (file_name(path).starts_with(prefix)) return role;
  }
  return ModuleRole::program;
}

std::string executable_path() {
  std::vector<char> path(PATH_MAX);
  kernel(SYS_readlink, "/proc/thread-self/exe", path.data(), path.size() - 1);
  return path[0] != 0 ? path.data() : program_invocation_name;
}

Module outline(const LinkMap& map) {
  Module module;
  module.path = map.entry->l_name[0] != 0 ? map.entry->l_name : executable_path();
  module.role = role_of(module.path);
  module.bias = map.entry->l_addr;
  module.extent = map.extent;
  return module;
}

Module describe(const LinkMap& map) {
  Module module = outline(map);
  module.extent.begin = ~Address{0};
  Address tables_end = 0;
  for (const Elf64_Phdr& header : map.program_headers()) {
    const Range segment = Range::of(pointer_to(module.bias + header.p_vaddr), header.p_memsz);
    if (header.p_type == PT_LOAD) {
      module.extent = {std::min(module.extent.begin, segment.begin), segment.end};
      ((header.p_flags & PF_W) != 0 ? module.data : module.constants).push_back(segment);
    } else if (header.p_type == PT_GNU_RELRO) {
      module.constants.push_back({segment.begin, round_down(segment.end, kPageSize)});
      tables_end = std::max(tables_end, segment.end);
    } else if (header.p_type == PT_DYNAMIC) {
      tables_end = std::max(tables_end, segment.end);
    } else if (header.p_type == PT_TLS) {
      if (const void* block = map.thread_locals()) module.tls = Range::of(block, header.p_memsz);
    }
  }
  // The loader's tables come first. They are full of small numbers that look like descriptors.
  for (Range& data : module.data) data.begin = std::clamp(tables_end, data.begin, data.end);
  return module;
}

}  // namespace

std::vector<Module> loaded_modules() {
  std::vector<Module> modules;
  for (const LinkMap& map : LinkMap::all()) modules.push_back(describe(map));
  return modules;
}

std::optional<Module> module_at(Address address) {
  if (const std::optional<LinkMap> map = LinkMap::at(address)) return outline(*map);
  const std::lock_guard guard(modules_lock);
  const auto gone = std::ranges::find_if(
      unloaded.rbegin(), unloaded.rend(),
      [&](const Unloaded& each) { return each.module.extent.contains(address); });
  return gone == unloaded.rend() ? std::nullopt : std::optional(gone->module);
}

std::vector<Module> keep_unloaded_modules(std::vector<Module> before) {
  std::erase_if(before,
                [](const Module& module) { return LinkMap::at(module.extent.begin).has_value(); });
  const std::lock_guard guard(modules_lock);
  for (const Module& module : before) {
    unloaded.push_back({module, before.front().extent.begin, reserve_addresses(module)});
  }
  return before;
}

void offer_former_addresses(std::string_view path) {
  const std::lock_guard guard(modules_lock);
  for (const Unloaded& named : unloaded) {
    if (file_name(named.module.path) != file_name(path)) continue;
    for (Unloaded& each : unloaded) {
      if (each.group != named.group || !std::exchange(each.is_reserved, false)) continue;
      kernel(SYS_munmap, each.module.pages().begin, each.module.pages().size());
    }
  }
}

bool withdraw_former_addresses() {
  const std::vector<LinkMap> now = LinkMap::all();
  const std::lock_guard guard(modules_lock);
  const Size taken = std::erase_if(unloaded, [&](const Unloaded& each) {
    return std::ranges::any_of(
        now, [&](const LinkMap& map) { return !(map.extent & each.module.extent).empty(); });
  });
  for (Unloaded& each : unloaded)
    each.is_reserved = each.is_reserved || reserve_addresses(each.module);
  return taken != 0;
}

ModuleRole role_at(Address address) {
  if (address < lowest_system_module.load(std::memory_order_relaxed)) return ModuleRole::program;
  const Size count = system_module_count.load(std::memory_order_acquire);
  for (const SystemModule& module : std::span(system_modules.data(), count)) {
    if (module.extent.contains(address)) return module.role;
  }
  return ModuleRole::program;
}

void index_system_modules() {
  const std::lock_guard guard(modules_lock);
  for (const LinkMap& map : LinkMap::all()) {
    const SystemModule module{map.extent, role_of(map.entry->l_name)};
    const Size count = system_module_count;
    if (module.role == role_at(module.extent.begin) || count == system_modules.size()) continue;
    system_modules[count] = module;
    system_module_count = count + 1;
    lowest_system_module = std::min<Address>(lowest_system_module, module.extent.begin);
  }
}

}  // namespace viewsan::rt
