#include "libraries/dynamic_section.hpp"

#include <fmt/core.h>
#include <sys/mman.h>

#include <cstring>

#include "arch/stubs.hpp"
#include "base/lock.hpp"
#include "base/log.hpp"

namespace viewsan::rt::libraries {
namespace {

// Only the hash table tells how many symbols there are: its last chain ends with the last of them.
Size count_by_gnu_hash(const u32* table) {
  const u32 first_hashed = table[1];
  const std::span buckets(table + 4 + (2 * table[2]), table[0]);
  u32 last = std::ranges::max(buckets);
  if (last < first_hashed) return first_hashed;
  while ((buckets.data()[buckets.size() + last - first_hashed] & 1) == 0) ++last;
  return last + 1;
}

int protection_at(Address address) {
  int protection = PROT_READ | PROT_WRITE;
  const std::optional<LinkMap> map = LinkMap::at(address);
  if (!map) return protection;
  for (const Elf64_Phdr& header : map->program_headers()) {
    const Range part = Range::of(pointer_to(map->entry->l_addr + header.p_vaddr), header.p_memsz);
    if (!part.contains(address)) continue;
    if (header.p_type == PT_GNU_RELRO && address < round_down(part.end, kPageSize)) {
      return PROT_READ;
    }
    if (header.p_type != PT_LOAD) continue;
    protection = PROT_READ | ((header.p_flags & PF_W) != 0 ? PROT_WRITE : 0) |
                 ((header.p_flags & PF_X) != 0 ? PROT_EXEC : 0);
  }
  return protection;
}

void protect(Address address, int protection) {
  const long result = kernel(SYS_mprotect, round_down(address, kPageSize), kPageSize, protection);
  if (result == 0) return;
  fatal(fmt::format("cannot follow the calls into a library: mprotect: {}",
                    strerrordesc_np(static_cast<int>(-result))));
}

}  // namespace

DynamicSection::DynamicSection(const LinkMap& map) : map_(map), bias_(map.entry->l_addr) {
  const auto value = [&](long tag) -> Address {
    const Elf64_Dyn* entry = map.entry->l_ld;
    while (entry->d_tag != tag && entry->d_tag != DT_NULL) ++entry;
    return entry->d_tag == tag ? entry->d_un.d_val : 0;
  };
  // The loader adds the bias to some entries, and only if it can write to them.
  const auto place = [&](long tag) {
    const Address address = value(tag);
    return address != 0 && address < bias_ ? bias_ + address : address;
  };
  const Size count = place(DT_HASH) != 0 ? pointer_to<u32>(place(DT_HASH))[1]
                                         : count_by_gnu_hash(pointer_to<u32>(place(DT_GNU_HASH)));
  symbols_ = {pointer_to<Elf64_Sym>(place(DT_SYMTAB)), count};
  names_ = pointer_to<char>(place(DT_STRTAB));
  calls_ = {pointer_to<Elf64_Rela>(place(DT_JMPREL)), value(DT_PLTRELSZ) / sizeof(Elf64_Rela)};
  others_ = {pointer_to<Elf64_Rela>(place(DT_RELA)), value(DT_RELASZ) / sizeof(Elf64_Rela)};
  versions_ = pointer_to<Elf64_Versym>(place(DT_VERSYM));
  needed_versions_ = place(DT_VERNEED);
  // The hash table of a module that defines nothing does not cover what it imports.
  for (const Import& import : imports()) {
    symbols_ = {symbols_.data(), std::max<Size>(symbols_.size(), import.symbol + 1)};
  }
}

Address DynamicSection::find(std::string_view name) const {
  for (const Elf64_Sym& symbol : symbols_) {
    if (symbol.st_shndx != SHN_UNDEF && name == name_of(symbol)) return address_of(symbol);
  }
  return 0;
}

void DynamicSection::redefine(const Elf64_Sym& symbol, Address address) const {
  overwrite(rt::address_of(&symbol.st_value), address - bias_);
}

std::vector<Import> DynamicSection::imports() const {
  std::vector<Import> imports;
  for (const auto& table : {calls_, others_}) {
    for (const Elf64_Rela& each : table) {
      const u32 type = ELF64_R_TYPE(each.r_info);
      const bool is_call = arch::is_call_relocation(type);
      const bool is_in_table = is_call || arch::is_table_relocation(type);
      if (!is_in_table && !arch::is_variable_relocation(type)) continue;
      if (each.r_offset % sizeof(Address) != 0) continue;
      imports.push_back({bias_ + each.r_offset, static_cast<u32>(ELF64_R_SYM(each.r_info)), is_call,
                         is_in_table});
    }
  }
  return imports;
}

const char* DynamicSection::version_of(u32 symbol) const {
  for (Address file = versions_ == nullptr ? 0 : needed_versions_; file != 0;) {
    const auto& needed = *pointer_to<Elf64_Verneed>(file);
    Address version = file + needed.vn_aux;
    for (unsigned left = needed.vn_cnt; left != 0; --left) {
      const auto& each = *pointer_to<Elf64_Vernaux>(version);
      if (each.vna_other == versions_[symbol]) return names_ + each.vna_name;
      version += each.vna_next;
    }
    file = needed.vn_next == 0 ? 0 : file + needed.vn_next;
  }
  return nullptr;
}

// A definition without a version, such as the runtime's wrappers are, serves for every version.
Address DynamicSection::resolve(const Import& import) const {
  const std::optional<LinkMap> holder = LinkMap::at(import.value());
  if (!import.is_only_called || !holder || holder->entry != map_.entry) return import.value();
  const char* name = name_of(symbols_[import.symbol]);
  const char* version = version_of(import.symbol);
  const Address first = rt::address_of(dlsym(RTLD_DEFAULT, name));
  const Address exact =
      version == nullptr ? first : rt::address_of(dlvsym(RTLD_DEFAULT, name, version));
  dlerror();
  const std::optional<LinkMap> home = LinkMap::at(first);
  return home && home->extent.contains(exact) ? exact : first;
}

bool DynamicSection::is_checked() const {
  return std::ranges::any_of(symbols_, [&](const Elf64_Sym& symbol) {
    if (symbol.st_shndx != SHN_UNDEF) return false;
    const std::string_view name = name_of(symbol);
    return name == "__viewsan_init" || name == "__tsan_func_entry";
  });
}

void overwrite(Address slot, Address value) {
  static constinit Lock lock;
  const std::lock_guard guard(lock);
  const int protection = protection_at(slot);
  const bool is_writable = (protection & PROT_WRITE) != 0;
  if (!is_writable) protect(slot, protection | PROT_WRITE);
  std::atomic_ref(*pointer_to<Address>(slot)).store(value, std::memory_order_release);
  if (!is_writable) protect(slot, protection);
}

}  // namespace viewsan::rt::libraries
