// Splits the text of an inline assembly statement, as LLVM keeps it, into x86 instructions.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace viewsan::pass {

struct AssemblyOperand {
  enum class Form : std::uint8_t {
    placeholder,  // `$1`: whatever its constraint makes of it
    pointed_to,   // `8($1)`: memory at a placeholder
    stack,        // memory at the stack pointer
    memory,       // any other memory that the text spells out
    other,        // a register, a number or a label
  };

  Form form = Form::other;
  std::string text;
  unsigned number = 0;  // of the placeholder
  char modifier = 0;
  std::int64_t displacement = 0;
};

struct AssemblyInstruction {
  std::string mnemonic;  // in lower case; a directive begins with a dot
  bool has_lock = false;
  std::vector<AssemblyOperand> operands;  // the destination is last

  // The size in bytes that the mnemonic adds to `stem`: 0 for none, and nothing for another stem.
  [[nodiscard]] std::optional<unsigned> suffix_size(std::string_view stem) const;
};

std::vector<AssemblyInstruction> parse_assembly(std::string_view text, bool is_intel);

// The size of a general register that is named in the text or chosen by a modifier, or 0.
unsigned register_size(const AssemblyOperand& operand);

}  // namespace viewsan::pass
