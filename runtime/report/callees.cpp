#include "report/callees.hpp"

#include <dlfcn.h>
#include <link.h>
#include <sys/uio.h>

#include <array>
#include <boost/core/demangle.hpp>
#include <map>

#include "arch/calls.hpp"
#include "base/kernel.hpp"
#include "base/modules.hpp"
#include "base/stubs.hpp"
#include "report/symbolizer.hpp"

namespace viewsan::rt {
namespace {

constexpr std::string_view kPassPrefix = "__viewsan_";
constexpr std::string_view kCopyPrefix = "__viewsan_mem";
constexpr std::string_view kGccPrefixes[] = {"__tsan_read", "__tsan_write",  "__tsan_volatile",
                                             "__tsan_vptr", "__tsan_atomic", "__tsan_func"};
constexpr Size kFarthestCall = 1024;
constexpr Size kLongestName = 256;
constexpr Size kMostDynamicEntries = 512;

// The module may be unloaded at any time, so this copies only as many as can be read.
template <class T>
std::vector<T> copy_of(Address address, Size count) {
  std::vector<T> items(count);
  const iovec local{items.data(), count * sizeof(T)};
  const iovec remote{pointer_to(address), local.iov_len};
  const long copied = kernel(SYS_process_vm_readv, kernel_thread_id(), &local, 1, &remote, 1, 0);
  items.resize(std::max(copied, 0L) / sizeof(T));
  return items;
}

// A call into another module.
struct Import {
  Address slot;
  Address return_address;

  Address target() const {
    const std::vector<Address> held = copy_of<Address>(slot, 1);
    return held.empty() ? 0 : behind_stubs(held[0]);
  }
  std::string name() const;
};

// The name that the caller used. The function at the target may have several.
std::string Import::name() const {
  dl_find_object object{};
  if (_dl_find_object(pointer_to(slot), &object) != 0) return "";
  const std::vector<link_map> module = copy_of<link_map>(address_of(object.dlfo_link_map), 1);
  if (module.empty()) return "";
  std::map<long, Address> tags;
  for (const auto& entry : copy_of<Elf64_Dyn>(address_of(module[0].l_ld), kMostDynamicEntries)) {
    if (entry.d_tag == DT_NULL) break;
    tags[entry.d_tag] = entry.d_un.d_ptr;
  }
  for (const auto& [table, size] : {std::pair(DT_JMPREL, DT_PLTRELSZ), {DT_RELA, DT_RELASZ}}) {
    for (const auto& each : copy_of<Elf64_Rela>(tags[table], tags[size] / sizeof(Elf64_Rela))) {
      if (module[0].l_addr + each.r_offset != slot) continue;
      const auto symbol =
          copy_of<Elf64_Sym>(tags[DT_SYMTAB] + (ELF64_R_SYM(each.r_info) * sizeof(Elf64_Sym)), 1);
      if (symbol.empty()) return "";
      const auto name = copy_of<char>(tags[DT_STRTAB] + symbol[0].st_name, kLongestName);
      return {name.begin(), std::ranges::find(name, 0)};
    }
  }
  return "";
}

std::optional<Import> import_at(arch::Code code, Address address) {
  const std::optional<arch::Call> call = arch::call_at(code, address);
  if (!call) return std::nullopt;
  const std::optional<Address> slot =
      call->is_through_slot
          ? call->target
          : arch::slot_of_stub(copy_of<u8>(call->target, arch::kLongestPattern), call->target);
  return slot ? std::optional(Import{*slot, call->return_address}) : std::nullopt;
}

std::optional<Import> import_ending(arch::Code code, Address end) {
  for (Size length = 1; length <= code.size(); ++length) {
    const std::optional<Import> import = import_at(code.last(length), end - length);
    if (import && import->return_address == end) return import;
  }
  return std::nullopt;
}

Stack frames_at(Address code_address) { return symbolize(std::array{code_address}); }

bool is_same_place(Address one, Address other) {
  return std::ranges::equal(frames_at(one), frames_at(other), [](const Frame& a, const Frame& b) {
    return a.line == b.line && a.column == b.column && a.function == b.function;
  });
}

bool is_in_runtime(Address address) { return role_at(address) == ModuleRole::runtime; }
// The pass makes block copies and starts threads by functions that stand for the C library's.
bool is_check(std::string_view name) {
  const auto begins = [&](std::string_view prefix) { return name.starts_with(prefix); };
  if (std::ranges::any_of(kGccPrefixes, begins)) return true;
  return name.starts_with(kPassPrefix) && !name.ends_with("_create") &&
         !name.starts_with(kCopyPrefix);
}

// The program's next call, if it belongs to the same expression.
std::optional<Import> import_after(Address start) {
  const std::vector<u8> bytes = copy_of<u8>(start, kFarthestCall);
  const arch::Code code = bytes;
  for (Size at = 0; at < code.size() && !arch::ends_with_mark(code.first(at)); ++at) {
    const std::optional<Import> import = import_at(code.subspan(at), start + at);
    if (!import || (is_in_runtime(import->target()) && is_check(import->name()))) continue;
    return is_same_place(start, import->return_address) ? import : std::nullopt;
  }
  return std::nullopt;
}

std::optional<Frame> wrapper_frame(std::string name) {
  if (name.empty()) return std::nullopt;
  if (name.starts_with(kPassPrefix)) name.erase(0, kPassPrefix.size());
  return Frame{readable_name(name), "", 0, 0, "", 0};
}

// The pass checks a block copy itself, just before the call that makes it.
std::optional<Frame> copy_after(Address check) {
  const std::optional<Import> import = import_after(check);
  const std::string name = import ? import->name() : "";
  return name.starts_with(kCopyPrefix) ? wrapper_frame(name) : std::nullopt;
}

std::optional<Frame> callee_at(Address address) {
  const std::vector<u8> before =
      copy_of<u8>(address - arch::kLongestPattern, arch::kLongestPattern);
  const bool is_marked = arch::ends_with_mark(before);
  const std::optional<Import> import =
      is_marked ? import_after(address) : import_ending(before, address);
  // A check may be called through a register that was loaded much earlier.
  if (!import) return is_marked ? std::nullopt : copy_after(address);
  const Address target = import->target();
  if (is_in_runtime(target)) {
    const std::string name = import->name();
    if (!is_check(name)) return wrapper_frame(name);
    return name.ends_with("_range") ? copy_after(address) : std::nullopt;
  }
  const Stack entry = frames_at(target + 1);
  if (entry.empty() || entry.back().function.empty()) return std::nullopt;
  return Frame{entry.back().function, "", 0, 0, entry.back().module, 0};
}

}  // namespace

std::string readable_name(const std::string& symbol) {
  return symbol.starts_with("_Z") ? boost::core::demangle(symbol.c_str()) : symbol;
}

Stack symbolize_with_callees(std::span<const Address> code_addresses) {
  Stack stack;
  for (const Address address : code_addresses) {
    const Stack frames = frames_at(address);
    if (frames.empty()) continue;
    const std::optional<Frame> callee = callee_at(address);
    if (callee && (stack.empty() || stack.back().function != callee->function)) {
      stack.push_back(*callee);
    }
    stack.insert(stack.end(), frames.begin(), frames.end());
  }
  return stack;
}

}  // namespace viewsan::rt
