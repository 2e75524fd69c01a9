#include "arch/calls.hpp"

#include <algorithm>
#include <cstring>
#include <initializer_list>

namespace viewsan::rt::arch {
namespace {

using Opcode = std::initializer_list<std::uint8_t>;

// Steps over the bytes, if they come next.
bool skip(Code& code, std::uintptr_t& address, Opcode bytes) {
  if (code.size() < bytes.size() || !std::ranges::equal(code.first(bytes.size()), bytes)) {
    return false;
  }
  code = code.subspan(bytes.size());
  address += bytes.size();
  return true;
}

// Reads the displacement that ends an instruction, and steps over it.
std::optional<std::uintptr_t> take_target(Code code, std::uintptr_t& address) {
  std::int32_t displacement = 0;
  if (code.size() < sizeof displacement) return std::nullopt;
  std::memcpy(&displacement, code.data(), sizeof displacement);
  address += sizeof displacement;
  return address + displacement;
}

// Unoptimised code loads the slot into %rax, and calls through that.
std::optional<Call> call_after_load(Code code, std::uintptr_t address) {
  if (!skip(code, address, {0x48, 0x8B, 0x05})) return std::nullopt;
  const std::optional<std::uintptr_t> slot = take_target(code, address);
  if (!slot) return std::nullopt;
  code = code.subspan(sizeof(std::int32_t));
  return skip(code, address, {0xFF, 0xD0}) ? std::optional(Call{*slot, true, address})
                                           : std::nullopt;
}

}  // namespace

std::optional<Call> call_at(Code code, std::uintptr_t address) {
  if (const std::optional<Call> call = call_after_load(code, address)) return call;
  const bool is_through_slot = skip(code, address, {0xFF, 0x15});
  if (!is_through_slot && !skip(code, address, {0xE8})) return std::nullopt;
  const std::optional<std::uintptr_t> target = take_target(code, address);
  if (!target) return std::nullopt;
  return Call{*target, is_through_slot, address};
}

std::optional<std::uintptr_t> slot_of_stub(Code code, std::uintptr_t address) {
  skip(code, address, {0xF3, 0x0F, 0x1E, 0xFA});  // endbr64
  skip(code, address, {0xF2});                    // bnd
  return skip(code, address, {0xFF, 0x25}) ? take_target(code, address) : std::nullopt;
}

void for_each_operand(Code code, const std::function<void(std::uintptr_t)>& visit) {
  for (; code.size() >= 2 + sizeof(std::int32_t); code = code.subspan(1)) {
    const bool is_relative = (code[1] & 0xC7) == 0x05;
    const bool is_branch = code[0] == 0xFF && (code[1] == 0x15 || code[1] == 0x25);
    if (!is_relative || is_branch) continue;
    auto address = reinterpret_cast<std::uintptr_t>(code.data() + 2);
    if (const auto target = take_target(code.subspan(2), address)) visit(*target);
  }
}

// leaq 0(%rip), to any register.
bool ends_with_mark(Code code) {
  if (code.size() < 7) return false;
  code = code.last(7);
  return (code[0] & 0xFB) == 0x48 && code[1] == 0x8D && (code[2] & 0xC7) == 0x05 &&
         std::ranges::count(code.last(4), 0) == 4;
}

}  // namespace viewsan::rt::arch
