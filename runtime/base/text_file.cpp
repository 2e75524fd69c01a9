// glibc's iconv would load its converters with dlopen, which the runtime cannot do while it starts.
#include "base/text_file.hpp"

#include <bit>

#include "base/types.hpp"

namespace viewsan::rt {
namespace {

using namespace std::string_view_literals;

struct Encoding {
  Size unit;
  bool big_endian;
};

// With or without a mark, the first character shows the encoding: it is U+FEFF or ASCII.
Encoding detect(std::string_view bytes) {
  const auto zero = [&](Size index) { return index < bytes.size() && bytes[index] == 0; };
  if (zero(0) && zero(1)) return {4, true};
  if (zero(2) && zero(3)) return {4, false};
  if (bytes.starts_with("\xFE\xFF") || zero(0)) return {2, true};
  if (bytes.starts_with("\xFF\xFE") || zero(1)) return {2, false};
  return {1, false};
}

u32 take_unit(std::string_view& bytes, Encoding encoding) {
  u32 unit = 0;
  for (Size i = 0; i < encoding.unit; ++i) {
    unit = unit << 8 | static_cast<u8>(bytes[encoding.big_endian ? i : encoding.unit - 1 - i]);
  }
  bytes.remove_prefix(encoding.unit);
  return unit;
}

void append_utf8(std::string& text, u32 point) {
  const int tail = int{point >= 0x80} + int{point >= 0x800} + int{point >= 0x10000};
  text += static_cast<char>((tail == 0 ? 0 : 0xFF80 >> tail) | point >> (6 * tail));
  for (int i = tail - 1; i >= 0; --i) text += static_cast<char>(0x80 | (point >> (6 * i) & 0x3F));
}

std::optional<std::string> to_utf8(std::string_view bytes, Encoding encoding) {
  if (encoding.unit == 1) return std::string(bytes);
  if (bytes.size() % encoding.unit != 0) return std::nullopt;
  std::string text;
  while (!bytes.empty()) {
    u32 point = take_unit(bytes, encoding);
    if (point >> 10 == 0x36 && !bytes.empty()) {
      const u32 low = take_unit(bytes, encoding);
      if (low >> 10 != 0x37) return std::nullopt;
      point = 0x10000 + ((point & 0x3FF) << 10) + (low & 0x3FF);
    }
    if (point >> 11 == 0x1B || point > 0x10FFFF) return std::nullopt;
    append_utf8(text, point);
  }
  return text;
}

constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
constexpr std::string_view kBlanks[] = {" ",    "\t",       "\f",           "\v",
                                        "\x1A", "\xC2\xA0", "\xE2\x80\x8B", kByteOrderMark};

}  // namespace

std::optional<std::string> decode_text(std::string_view bytes) {
  std::optional<std::string> text = to_utf8(bytes, detect(bytes));
  if (!text || text->find('\0') != std::string::npos) return std::nullopt;
  if (text->starts_with(kByteOrderMark)) text->erase(0, kByteOrderMark.size());
  return text;
}

bool is_utf8(std::string_view text) {
  int owed = 0;
  for (const u8 byte : text) {
    const int ones = std::countl_one(byte);
    if ((ones == 1) != (owed > 0) || ones > 4) return false;
    owed = ones == 1 ? owed - 1 : std::max(ones - 1, 0);
  }
  return owed == 0;
}

std::vector<std::string_view> split_lines(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    lines.push_back(text.substr(0, text.find_first_of("\r\n")));
    text.remove_prefix(lines.back().size());
    text.remove_prefix(text.starts_with("\r\n"sv) ? 2 : std::min<Size>(text.size(), 1));
  }
  return lines;
}

std::string_view trim(std::string_view text) {
  for (Size before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : kBlanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

}  // namespace viewsan::rt
