#include "assembly_text.hpp"

#include <llvm/ADT/STLExtras.h>
#include <llvm/ADT/SmallVector.h>
#include <llvm/ADT/StringRef.h>
#include <llvm/Support/Regex.h>

#include <algorithm>

namespace viewsan::pass {

using namespace llvm;

namespace {

using Form = AssemblyOperand::Form;
using Groups = SmallVector<StringRef, 6>;

// `$(one$|other$)` gives a text for each dialect.
std::string in_dialect(StringRef text, bool is_intel) {
  std::string chosen;
  for (;;) {
    const auto [before, rest] = text.split("$(");
    chosen += before;
    if (rest.empty()) return chosen;
    const auto [choices, after] = rest.split("$)");
    chosen += is_intel ? choices.split("$|").second : choices.split("$|").first;
    text = after;
  }
}

bool read_placeholder(StringRef text, AssemblyOperand& operand) {
  static const Regex placeholder(R"(^\$\{?([0-9]+)(:(.))?\}?$)");
  Groups groups;
  if (!placeholder.match(text.trim(), &groups) || groups[1].getAsInteger(10, operand.number)) {
    return false;
  }
  operand.modifier = groups[3].empty() ? '\0' : groups[3].front();
  return true;
}

AssemblyOperand parse_operand(StringRef text) {
  static const Regex sized("^[a-z]+ +ptr +(.*)$", Regex::IgnoreCase);
  static const Regex based(R"(^([-0-9a-fx]*)[[(]([^]),]*)[])]$)", Regex::IgnoreCase);
  Groups groups;
  if (sized.match(text, &groups)) text = groups[1];
  AssemblyOperand operand;
  operand.text = text.lower();
  if (read_placeholder(text, operand)) {
    operand.form = Form::placeholder;
  } else if (text.find_first_of("([") == StringRef::npos) {
    operand.form = text.contains("s:") ? Form::memory : Form::other;
  } else if (text.contains("rsp") || text.contains("esp")) {
    operand.form = Form::stack;
  } else {
    const bool is_based = based.match(text, &groups) && read_placeholder(groups[2], operand) &&
                          (groups[1].empty() || !groups[1].getAsInteger(0, operand.displacement));
    operand.form = is_based ? Form::pointed_to : Form::memory;
  }
  return operand;
}

std::vector<AssemblyOperand> parse_operands(StringRef text) {
  std::vector<AssemblyOperand> operands;
  int nesting = 0;
  std::size_t start = 0;
  for (std::size_t at = 0; !text.empty() && at <= text.size(); ++at) {
    const char next = at < text.size() ? text[at] : ',';
    nesting += (next == '(' ? 1 : 0) - (next == ')' ? 1 : 0);
    if (next != ',' || nesting != 0) continue;
    operands.push_back(parse_operand(text.slice(start, at).trim()));
    start = at + 1;
  }
  return operands;
}

SmallVector<StringRef> statements_of(StringRef text) {
  SmallVector<StringRef> lines;
  SmallVector<StringRef> statements;
  text.split(lines, '\n');
  for (const StringRef line : lines) line.split('#').first.split(statements, ';');
  return statements;
}

}  // namespace

std::optional<unsigned> AssemblyInstruction::suffix_size(std::string_view stem) const {
  if (mnemonic == stem) return 0;
  if (mnemonic.size() != stem.size() + 1 || !mnemonic.starts_with(stem)) return std::nullopt;
  const std::size_t index = std::string_view("bwlq").find(mnemonic.back());
  return index == std::string_view::npos ? std::nullopt : std::optional(1U << index);
}

std::vector<AssemblyInstruction> parse_assembly(std::string_view text, bool is_intel) {
  const std::string chosen = in_dialect({text.data(), text.size()}, is_intel);
  std::vector<AssemblyInstruction> instructions;
  bool has_lock = false;
  for (StringRef rest : statements_of(chosen)) {
    for (rest = rest.trim(); !rest.empty();) {
      const StringRef word = rest.take_front(rest.find_first_of(" \t"));
      // A label may touch its instruction, and may hold `${:uid}`.
      const std::size_t colon = word.rfind(':');
      const bool is_label = colon != StringRef::npos && !word.substr(colon).contains('}');
      rest = rest.drop_front(is_label ? colon + 1 : word.size()).ltrim();
      const std::string mnemonic = word.lower();
      has_lock |= mnemonic == "lock";
      if (is_label || mnemonic == "lock" || mnemonic == "xacquire" || mnemonic == "xrelease") {
        continue;
      }
      instructions.push_back({.mnemonic = mnemonic,
                              .has_lock = std::exchange(has_lock, false),
                              .operands = parse_operands(std::exchange(rest, {}))});
      if (is_intel) std::ranges::reverse(instructions.back().operands);
    }
  }
  return instructions;
}

unsigned register_size(const AssemblyOperand& operand) {
  static const Regex names[] = {
      Regex("^%?([a-d][lh]|[sd]il|r[0-9]+b)$"), Regex("^%?([a-d]x|[sd]i|r[0-9]+w)$"),
      Regex("^%?(e[a-d]x|e[sd]i|r[0-9]+d)$"), Regex("^%?(r[a-d]x|r[sd]i|r[0-9]+)$")};
  for (unsigned index = 0; index < std::size(names); ++index) {
    const char modifier = operand.modifier == 'h' ? 'b' : operand.modifier;
    if (modifier == "bwkq"[index] || names[index].match(operand.text)) return 1U << index;
  }
  return 0;
}

}  // namespace viewsan::pass
