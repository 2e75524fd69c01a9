#include "libraries/binding/binding.hpp"

#include <map>
#include <unordered_map>

#include "checks/library_hooks.hpp"
#include "libraries/binding/declared.hpp"
#include "libraries/binding/visits.hpp"
#include "libraries/dynamic_section.hpp"
#include "libraries/known/known.hpp"
#include "libraries/mailboxes.hpp"
#include "libraries/openmp/hosts.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::libraries {
namespace {

using Text = std::string_view;

constexpr const Library* kKnown[] = {
    &kAbseil, &kBoostContext, &kBoostFiber,   &kGlib, &kGobject, &kOpenMp,         &kQt5,
    &kQt6,    &kQtConcurrent, &kTbbAllocator, &kTbb,  &kUrcu,    &kUrcuContainers, &kUring};

constinit bool has_started = false;
// The loader's calls are made one at a time, so this needs no lock.
constinit std::vector<Range> bound;

// The pattern ends at a space.
bool matches(const char* pattern, const char* name) {
  for (; *pattern != '*'; ++pattern, ++name) {
    if (*pattern == ' ' || *pattern == 0) return *name == 0;
    if (*pattern != *name) return false;
  }
  while (!matches(pattern + 1, name)) {
    if (*name++ == 0) return false;
  }
  return true;
}

class RowIndex {
 public:
  explicit RowIndex(std::span<const Row> rows) {
    for (const Row& row : rows) {
      for (const char* next = row.names; *next != 0; ++next) {
        if (next == row.names || next[-1] == ' ') patterns_.emplace_back(next, &row);
      }
    }
  }

  const Row* find(const char* name) const {
    for (const auto& [pattern, row] : patterns_) {
      if (matches(pattern, name)) return row;
    }
    return nullptr;
  }

 private:
  std::vector<std::pair<const char*, const Row*>> patterns_;
};

// These two may run before the runtime has started, so they neither allocate nor call libc.
const char* file_name(const LinkMap& map) {
  const char* name = map.entry->l_name;
  for (const char* next = name; *next != 0; ++next) {
    if (*next == '/') name = next + 1;
  }
  return name;
}

const Library* known_as(const LinkMap& map) {
  const char* name = file_name(map);
  for (const Library* library : kKnown) {
    for (const char* next = library->files; *next != 0; ++next) {
      if ((next == library->files || next[-1] == ' ') && matches(next, name)) return library;
    }
  }
  return nullptr;
}

bool is_function(const Elf64_Sym& symbol) {
  return symbol.st_shndx != SHN_UNDEF && ELF64_ST_TYPE(symbol.st_info) == STT_FUNC;
}

class Binding {
 public:
  void add_known(const DynamicSection& module, const Library& library) {
    const RowIndex exports(library.exports);
    add_exports(module,
                [&](const Elf64_Sym& symbol) { return exports.find(module.name_of(symbol)); });
    const RowIndex imports(library.imports);
    for (const Import& import : module.imports()) {
      const Row* row = imports.find(module.name_of(module.symbols()[import.symbol]));
      const Address function = row == nullptr ? 0 : module.resolve(import);
      if (function != 0) overwrite(import.slot, address_of_stub({function, row}));
    }
    if (library.on_load != nullptr) library.on_load(module);
  }

  // A weak function is an inline one or a template, which is as much the program's.
  void add_declared(const DynamicSection& module) {
    add_exports(module, [&](const Elf64_Sym& symbol) {
      return ELF64_ST_BIND(symbol.st_info) == STB_GLOBAL ? &kDeclaredFunction : nullptr;
    });
  }

  void replace_resolved_imports(const std::vector<LinkMap>& maps) const {
    if (stubs_.empty()) return;
    for (const LinkMap& map : maps) {
      if (role_at(map.extent.begin) != ModuleRole::program) continue;
      for (const Import& import : DynamicSection(map).imports()) {
        const auto stub = stubs_.find(import.value());
        if (stub == stubs_.end()) continue;
        if (import.is_only_called && map.extent.contains(stub->first)) continue;
        overwrite(import.slot, stub->second);
      }
    }
  }

 private:
  template <class RowOf>
  void add_exports(const DynamicSection& module, RowOf row_of) {
    std::map<const Elf64_Sym*, const Row*> rows;
    for (const Elf64_Sym& symbol : module.symbols()) {
      const Row* row = is_function(symbol) ? row_of(symbol) : nullptr;
      if (row != nullptr && !is_stub(module.address_of(symbol))) rows[&symbol] = row;
    }
    // Rows describe the interface. The library's calls to itself are bound now, and so get no stub.
    for (const Import& import : module.imports()) {
      const Elf64_Sym& symbol = module.symbols()[import.symbol];
      if (!import.is_only_called || !rows.contains(&symbol)) continue;
      const Address function = module.resolve(import);
      overwrite(import.slot, function != 0 ? function : module.address_of(symbol));
    }
    for (const auto& [symbol, row] : rows) {
      const Address function = module.address_of(*symbol);
      const Address stub = address_of_stub({function, row, module.map().extent.begin});
      module.redefine(*symbol, stubs_.try_emplace(function, stub).first->second);
    }
  }

  std::unordered_map<Address, Address> stubs_;  // By function.
};

// Nearly every program has a C++ library, so only the callers' words are changed, which is quick.
// libc++'s headers also reach its stream buffers through the tables of virtual functions in it.
void bind_calls_to_cxx_library(const LinkMap& map) {
  const bool is_llvms = matches("libc++.so*", file_name(map));
  if (!is_llvms && role_at(map.extent.begin) != ModuleRole::program) return;
  const DynamicSection module(map);
  if (!is_llvms && !module.is_checked()) return;
  const RowIndex rows(cxx_library_rows());
  for (const Import& import : module.imports()) {
    const Elf64_Sym& symbol = module.symbols()[import.symbol];
    const char* name = module.name_of(symbol);
    if (is_llvms ? import.is_only_called : symbol.st_shndx != SHN_UNDEF) continue;
    const Row* row = matches("_Z*", name) ? rows.find(name) : nullptr;
    const Address function = row == nullptr ? 0 : module.resolve(import);
    if (role_at(function) != ModuleRole::cxx_library) continue;
    overwrite(import.slot, address_of_stub({function, row}));
  }
}

bool orders(Thread& thread, const Conflict& conflict) {
  return Mailbox::catch_up(thread, conflict) || openmp::belongs_to_thread(thread, conflict);
}

void explain(Finding& race, const Thread& thread, const Past& past, const Recollection& earlier) {
  openmp::name_constructs(race, thread, earlier);
  const std::optional<Hint> hint = suggest_declaration(race, thread, past, earlier);
  if (!hint) return;
  if (race.hint) {
    race.notes.insert(race.notes.end(), {"Also, " + hint->observation, hint->advice});
  } else {
    race.hint = hint;
  }
}

bool is_library(const LinkMap& map) {
  return Text(map.entry->l_name).find('/') != Text::npos &&
         role_at(map.extent.begin) == ModuleRole::program;
}

}  // namespace

void prepare_module(Address code) {
  const std::optional<LinkMap> map = LinkMap::at(code);
  const Library* library = map ? known_as(*map) : nullptr;
  if (library == nullptr || library->before_start == nullptr) return;
  observe([&](Thread&) { library->before_start(DynamicSection(*map)); });
}

void start() {
  library_hooks = {orders, explain};
  has_started = true;
  bind_new_modules();
  std::vector<LinkMap> unknown = LinkMap::all();
  std::erase_if(unknown, [](const LinkMap& map) {
    return !is_library(map) || known_as(map) != nullptr || is_declared(file_name(map)) ||
           DynamicSection(map).is_checked();
  });
  if (!unknown.empty()) note_visits_to(unknown);
}

void bind_new_modules() {
  if (!has_started) return;
  const KeepErrno keep_errno;
  index_system_modules();  // A plugin may have brought a C++ library.
  const std::vector<LinkMap> maps = LinkMap::all();
  const std::vector<Range> before = std::exchange(bound, {});
  Binding binding;
  for (const LinkMap& map : maps) {
    bound.push_back(map.extent);
    if (std::ranges::count(before, map.extent) != 0) continue;
    bind_calls_to_cxx_library(map);
    if (!is_library(map)) continue;
    if (const Library* library = known_as(map)) {
      const DynamicSection module(map);
      if (library->is_needed_when_checked || !module.is_checked()) {
        binding.add_known(module, *library);
      }
    }
    if (is_declared(file_name(map))) binding.add_declared(DynamicSection(map));
  }
  binding.replace_resolved_imports(maps);
}

}  // namespace viewsan::rt::libraries
