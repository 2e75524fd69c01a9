// A loaded module's symbols, and the words in which the loader leaves the addresses of others'.
#pragma once

#include <string_view>

#include "base/link_maps.hpp"

namespace viewsan::rt::libraries {

struct Import {
  Address slot;
  u32 symbol;
  bool is_only_called;  // The program cannot see the address, and it may be unresolved as yet.
  bool is_in_table;     // In the global offset table, and not a variable of the program's.

  Address value() const { return *pointer_to<Address>(slot); }
};

class DynamicSection {
 public:
  explicit DynamicSection(const LinkMap& map);

  const LinkMap& map() const { return map_; }

  std::span<const Elf64_Sym> symbols() const { return symbols_; }
  const char* name_of(const Elf64_Sym& symbol) const { return names_ + symbol.st_name; }
  Address address_of(const Elf64_Sym& symbol) const { return bias_ + symbol.st_value; }
  // Zero if it defines no such symbol.
  Address find(std::string_view name) const;
  // From now on the loader gives `address` to all who look the symbol up.
  void redefine(const Elf64_Sym& symbol, Address address) const;

  std::vector<Import> imports() const;
  // What the loader has bound the import to, or else would find in the global scope.
  Address resolve(const Import& import) const;

  // Whether the compiler's checks are in it.
  bool is_checked() const;

 private:
  const char* version_of(u32 symbol) const;

  LinkMap map_;
  Address bias_;
  std::span<const Elf64_Sym> symbols_;
  const char* names_ = nullptr;
  std::span<const Elf64_Rela> calls_;
  std::span<const Elf64_Rela> others_;
  const Elf64_Versym* versions_ = nullptr;
  Address needed_versions_ = 0;
};

// Stores a word, even among a module's constants.
void overwrite(Address slot, Address value);

}  // namespace viewsan::rt::libraries
