#include "arch/landing.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

// The landing drops one word from the stack and returns.
asm(R"(.pushsection .text
.globl viewsan_call_from
.hidden viewsan_call_from
.type viewsan_call_from, @function
viewsan_call_from:
  pushq %rax
  pushq %rdx
  jmp *%rcx
.size viewsan_call_from, . - viewsan_call_from
.popsection)");

namespace viewsan::rt::arch {

// The toolchain's `_fini` ends in `add $8, %rsp; ret`.
const void* landing_in(const void* fini) {
  constexpr std::array<std::uint8_t, 5> kLanding = {0x48, 0x83, 0xc4, 0x08, 0xc3};
  constexpr int kFarthestLanding = 8;
  for (int offset = 0; offset <= kFarthestLanding; offset += 4) {
    const auto* code = static_cast<const std::uint8_t*>(fini) + offset;
    if (std::ranges::equal(kLanding, std::span(code, kLanding.size()))) return code;
  }
  return nullptr;
}

}  // namespace viewsan::rt::arch
