#include "arch/flagging_stub.hpp"

#include <elf.h>

#include <algorithm>
#include <cstring>

#include "arch/cpu.hpp"

namespace viewsan::rt::arch {
namespace {

constexpr FlaggingStub kPattern = {0xF3, 0x0F, 0x1E, 0xFA,                    // endbr64
                                   0x64, 0xC6, 0x04, 0x25, 0, 0, 0, 0, 0x01,  // movb $1, %fs:offset
                                   0xFF, 0x25, 0,    0,    0, 0};             // jmp *0(%rip)
constexpr std::size_t kOffsetAt = 8;
constexpr std::size_t kTargetAt = 19;

}  // namespace

FlaggingStub make_flagging_stub(const bool& flag, std::uintptr_t target) {
  FlaggingStub stub = kPattern;
  const auto offset =
      static_cast<std::int32_t>(reinterpret_cast<std::uintptr_t>(&flag) - thread_pointer());
  std::memcpy(&stub[kOffsetAt], &offset, sizeof offset);
  std::memcpy(&stub[kTargetAt], &target, sizeof target);
  return stub;
}

std::optional<std::uintptr_t> target_of_flagging_stub(Code code) {
  if (code.size() < kPattern.size() ||
      !std::ranges::equal(code.first(kOffsetAt), Code(kPattern).first(kOffsetAt))) {
    return std::nullopt;
  }
  std::uintptr_t target = 0;
  std::memcpy(&target, &code[kTargetAt], sizeof target);
  return target;
}

bool is_jump_slot(std::uint32_t relocation_type) { return relocation_type == R_X86_64_JUMP_SLOT; }

}  // namespace viewsan::rt::arch
