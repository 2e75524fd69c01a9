#include "base/text_file.hpp"

#include <gtest/gtest.h>

namespace viewsan::rt {
namespace {

using namespace std::string_view_literals;

template <class Unit>
std::string bytes_of(std::basic_string_view<Unit> text, bool big_endian) {
  std::string bytes;
  for (const Unit unit : text) {
    for (unsigned i = 0; i < sizeof unit; ++i) {
      bytes += static_cast<char>(unit >> 8 * (big_endian ? sizeof unit - 1 - i : i));
    }
  }
  return bytes;
}

TEST(TextFile, EveryUnicodeEncodingGivesTheSameText) {
  const std::string expected = "race:é€😀\n";
  EXPECT_EQ(decode_text(expected), expected);
  EXPECT_EQ(decode_text("\uFEFF" + expected), expected);
  for (const bool big_endian : {false, true}) {
    for (const unsigned start : {0, 1}) {
      EXPECT_EQ(decode_text(bytes_of(u"\uFEFFrace:é€😀\n"sv.substr(start), big_endian)), expected);
      EXPECT_EQ(decode_text(bytes_of(U"\uFEFFrace:é€😀\n"sv.substr(start), big_endian)), expected);
    }
  }
}

TEST(TextFile, MayBeEmptyOrOnlyAMark) {
  for (const auto bytes : {""sv, "\xEF\xBB\xBF"sv, "\xFF\xFE"sv, "\xFF\xFE\0\0"sv}) {
    EXPECT_EQ(decode_text(bytes), "");
  }
}

TEST(TextFile, BinaryAndBrokenEncodingsAreRefused) {
  for (const auto bytes : {"\177ELF\2\1\1\0"sv, "\xFF\xFEx\0y"sv, "\xFF\xFE\x3D\xD8"sv,
                           "\xFF\xFE\x3D\xD8x\0"sv, "\xFE\xFF\xDC\x01"sv, "x\0\0\0\0\0\x11\0"sv}) {
    EXPECT_EQ(decode_text(bytes), std::nullopt) << testing::PrintToString(bytes);
  }
}

TEST(TextFile, LegacyCodePagesAreToldFromUtf8) {
  EXPECT_TRUE(is_utf8("aé€😀"));
  for (const char* text :
       {"caf\xE9", "\xE9t\xE9", "\xA9", "gr\xF6\xDF", "\xFC\x80\x80\x80\x80\x80"}) {
    EXPECT_FALSE(is_utf8(text)) << text;
  }
}

TEST(TextFile, LinesEndInAnyWayOrNotAtAll) {
  EXPECT_EQ(split_lines("a\nb\r\n\r\nc\rd"), (std::vector{"a"sv, "b"sv, ""sv, "c"sv, "d"sv}));
  EXPECT_EQ(split_lines("a\n"), std::vector{"a"sv});
  EXPECT_TRUE(split_lines("").empty());
}

TEST(TextFile, TrimmingDropsInvisibleCharactersAtTheEndsOnly) {
  EXPECT_EQ(trim("\uFEFF \u00A0\ta \u00A0b\u200B \x1A"), "a \u00A0b");
  EXPECT_EQ(trim("voilà"), "voilà");
  EXPECT_EQ(trim(" \t "), "");
}

}  // namespace
}  // namespace viewsan::rt
