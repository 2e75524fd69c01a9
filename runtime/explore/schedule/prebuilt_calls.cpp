#include "explore/schedule/prebuilt_calls.hpp"

#include <sys/mman.h>

#include <cstring>
#include <map>
#include <set>

#include "arch/flagging_stub.hpp"
#include "base/kernel.hpp"
#include "base/link_maps.hpp"
#include "base/log.hpp"
#include "base/modules.hpp"

namespace viewsan::rt::explore {
namespace {

// What a module takes from others.
class Imports {
 public:
  explicit Imports(const link_map& module) : bias_(module.l_addr) {
    for (const Elf64_Dyn* each = module.l_ld; each->d_tag != DT_NULL; ++each) {
      tags_[each->d_tag] = each->d_un.d_ptr;
    }
  }

  std::span<const Elf64_Rela> calls() { return table(DT_JMPREL, DT_PLTRELSZ); }

  bool is_instrumented() {
    const auto is_ours = [&](const Elf64_Rela& each) {
      const std::string_view name = name_of(each);
      return name.starts_with("__viewsan_") || name.starts_with("__tsan_");
    };
    return std::ranges::any_of(calls(), is_ours) ||
           std::ranges::any_of(table(DT_RELA, DT_RELASZ), is_ours);
  }

  Address& slot_of(const Elf64_Rela& call) const {
    return *pointer_to<Address>(bias_ + call.r_offset);
  }
  const char* name_of(const Elf64_Rela& call) {
    return text_at(pointer_to<Elf64_Sym>(tags_[DT_SYMTAB])[ELF64_R_SYM(call.r_info)].st_name);
  }

  // What the loader will put in a slot that is bound lazily.
  Address resolve(const Elf64_Rela& call) {
    const char* version = version_of(call);
    void* versioned = version == nullptr ? nullptr : dlvsym(RTLD_DEFAULT, name_of(call), version);
    void* first = dlsym(RTLD_DEFAULT, name_of(call));
    const bool is_wrapped = role_at(address_of(first)) == ModuleRole::runtime;
    return address_of(is_wrapped || version == nullptr ? first : versioned);
  }

 private:
  std::span<const Elf64_Rela> table(long start, long size) {
    return {pointer_to<Elf64_Rela>(tags_[start]), tags_[size] / sizeof(Elf64_Rela)};
  }
  const char* text_at(Size offset) { return pointer_to<char>(tags_[DT_STRTAB] + offset); }

  // The loader adds the bias to most of these addresses, but not to that of the needs.
  const char* version_of(const Elf64_Rela& call) {
    if (tags_[DT_VERSYM] == 0) return nullptr;
    const Elf64_Half index = pointer_to<Elf64_Half>(tags_[DT_VERSYM])[ELF64_R_SYM(call.r_info)];
    Address library = bias_ + tags_[DT_VERNEED];
    for (Size left = tags_[DT_VERNEEDNUM]; left != 0; --left) {
      const auto& needs = *pointer_to<Elf64_Verneed>(library);
      Address version = library + needs.vn_aux;
      for (Size i = 0; i < needs.vn_cnt; ++i) {
        const auto& need = *pointer_to<Elf64_Vernaux>(version);
        if (need.vna_other == index) return text_at(need.vna_name);
        version += need.vna_next;
      }
      library += needs.vn_next;
    }
    return nullptr;
  }

  Address bias_;
  std::map<long, Address> tags_;
};

class Watcher {
 public:
  Watcher() {
    for (const LinkMap& map : LinkMap::all()) {
      const ModuleRole role = role_at(address_of(map.entry->l_ld));
      const std::string_view path = map.entry->l_name;
      if (role == ModuleRole::c_library || role == ModuleRole::cxx_library) {
        standard_.push_back(map.entry);
      } else if (role != ModuleRole::program || (!path.empty() && path.find('/') == path.npos)) {
        continue;  // The kernel's own module has no path.
      } else if (Imports(*map.entry).is_instrumented()) {
        checked_.push_back(map.entry);
      } else if (path.find("clang_rt.") == path.npos && path.find("/libubsan") == path.npos) {
        prebuilt_.insert(map.entry);
      }
    }
  }

  void watch() {
    if (prebuilt_.empty()) return;
    std::vector<std::pair<Address*, Address>> calls;
    for (const link_map* module : checked_) {
      Imports imports(*module);
      for (const Elf64_Rela& call : imports.calls()) {
        if (!arch::is_jump_slot(ELF64_R_TYPE(call.r_info))) continue;
        Address& slot = imports.slot_of(call);
        const Address target = module_of(slot) == module ? imports.resolve(call) : slot;
        if (is_prebuilt(target, imports.name_of(call))) calls.emplace_back(&slot, target);
      }
    }
    if (!calls.empty()) redirect(calls);
    dlerror();
  }

 private:
  static const link_map* module_of(Address address) {
    const std::optional<LinkMap> map = LinkMap::at(address);
    return map ? map->entry : nullptr;
  }

  // The runtime wraps some functions of prebuilt libraries. An allocator's do not count.
  bool is_prebuilt(Address target, const char* name) const {
    if (role_at(target) != ModuleRole::runtime) return prebuilt_.contains(module_of(target));
    return prebuilt_.contains(module_of(address_of(dlsym(RTLD_NEXT, name)))) &&
           std::ranges::none_of(standard_, [&](link_map* each) {
             return module_of(address_of(dlsym(each, name))) == each;
           });
  }

  static void redirect(std::span<const std::pair<Address*, Address>> calls) {
    const Size size = calls.size() * sizeof(arch::FlaggingStub);
    auto* const stubs = reserve_array<arch::FlaggingStub>(calls.size(), "stubs");
    for (Size i = 0; i < calls.size(); ++i) {
      stubs[i] = arch::make_flagging_stub(has_called_prebuilt_code, calls[i].second);
    }
    if (kernel(SYS_mprotect, stubs, size, PROT_READ | PROT_EXEC) != 0) {
      fatal(
          "this system forbids new code, which exploration needs for calls of prebuilt libraries");
    }
    const std::vector<Module> modules = loaded_modules();
    for (Size i = 0; i < calls.size(); ++i) {
      const Address slot = address_of(calls[i].first);
      const bool is_constant = std::ranges::any_of(modules, [&](const Module& module) {
        return std::ranges::any_of(module.constants,
                                   [&](Range each) { return each.contains(slot); });
      });
      const Address page = round_down(slot, kPageSize);
      if (is_constant) kernel(SYS_mprotect, page, kPageSize, PROT_READ | PROT_WRITE);
      std::atomic_ref(*calls[i].first) = address_of(&stubs[i]);
      if (is_constant) kernel(SYS_mprotect, page, kPageSize, PROT_READ);
    }
  }

  std::vector<const link_map*> checked_;
  std::vector<link_map*> standard_;
  std::set<const link_map*> prebuilt_;
};

}  // namespace

VIEWSAN_TLS bool has_called_prebuilt_code = false;

void watch_prebuilt_calls() {
  static constinit Size modules_covered = 0;
  const Size modules = LinkMap::all().size();
  if (std::exchange(modules_covered, modules) != modules) Watcher().watch();
}

}  // namespace viewsan::rt::explore
