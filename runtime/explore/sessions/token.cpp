#include "explore/sessions/token.hpp"

#include <fmt/core.h>

#include <boost/crc.hpp>
#include <charconv>

namespace viewsan::rt::explore {
namespace {

constexpr u32 kVersion = 2;
constexpr Size kHeaderNumbers = 9;
constexpr Size kCrcDigits = 8;
constexpr unsigned kMore = 0x80;

std::string crc_of(std::string_view text) {
  boost::crc_32_type crc;
  crc.process_bytes(text.data(), text.size());
  return fmt::format("{:08x}", crc.checksum());
}

void append(std::string& text, u32 number) {
  for (; number >= kMore; number /= kMore) text += fmt::format("{:02x}", (number % kMore) | kMore);
  text += fmt::format("{:02x}", number);
}

std::optional<std::vector<u32>> numbers_in(std::string_view digits) {
  std::vector<u32> numbers;
  unsigned shift = 0;
  for (; digits.size() >= 2 && shift < 32; digits.remove_prefix(2)) {
    u8 byte = 0;
    if (std::from_chars(digits.begin(), digits.begin() + 2, byte, 16).ptr != digits.begin() + 2)
      break;
    if (shift == 0) numbers.push_back(0);
    numbers.back() |= (byte % kMore) << shift;
    shift = byte >= kMore ? shift + 7 : 0;
  }
  return digits.empty() && shift == 0 ? std::optional(numbers) : std::nullopt;
}

std::optional<Token> token_from(std::span<const u32> all, u32 version) {
  if (all.size() < kHeaderNumbers || all[2] > static_cast<u32>(ModelName::cosmo) ||
      all[3] > static_cast<u32>(LeakMode::off) || all[6] == 0 || all[6] > kLargestStepLimit ||
      all[7] >= kKindCount) {
    return std::nullopt;
  }
  Token token{all[0],
              all[1],
              static_cast<ModelName>(all[2]),
              static_cast<LeakMode>(all[3]),
              all[4] != 0,
              all[5] != 0,
              all[6],
              static_cast<Kind>(all[7]),
              all[8]};
  all = all.subspan(kHeaderNumbers);
  if (version >= 2) {
    if (all.size() < 2 || all[1] > all.size() - 2) return std::nullopt;
    token.hold_up_ms = all[0];
    token.racing_sites.assign(all.begin() + 2, all.begin() + 2 + all[1]);
    all = all.subspan(2 + all[1]);
  }
  if (all.size() % 3 != 0) return std::nullopt;
  for (Size i = 0; i < all.size(); i += 3) {
    token.deviations.push_back({all[i] / 2, all[i + 1], all[i] % 2 != 0, all[i + 2]});
  }
  return token;
}

}  // namespace

std::string encode(const Token& token) {
  const bool is_plain = token.hold_up_ms == kDefaultHoldUpMs && token.racing_sites.empty();
  std::string text = is_plain ? "v1-" : "v2-";
  for (const u32 number : {token.executable, token.subject, static_cast<u32>(token.model),
                           static_cast<u32>(token.leaks), u32{token.ends_soon}, u32{token.stalled},
                           token.steps, static_cast<u32>(token.kind), token.checksum}) {
    append(text, number);
  }
  if (!is_plain) {
    append(text, token.hold_up_ms);
    append(text, token.racing_sites.size());
    for (const Fingerprint site : token.racing_sites) append(text, site);
  }
  for (const Deviation& each : token.deviations) {
    for (const u32 number :
         {(2 * each.thread) + (each.is_switch ? 1 : 0), each.count, each.value}) {
      append(text, number);
    }
  }
  return text + crc_of(text);
}

std::variant<Token, std::string> decode(std::string_view text) {
  u32 version = 0;
  const char* dash = text.starts_with('v')
                         ? std::from_chars(text.begin() + 1, text.end(), version).ptr
                         : text.end();
  if (dash == text.end() || *dash != '-' || version == 0) {
    return "this is no replay token: one starts with 'v1-' or 'v2-', or with '@' and names a file";
  }
  if (version > kVersion) {
    return fmt::format(
        "the replay token has version {}, and this ViewSanitizer reads up to version {}", version,
        kVersion);
  }
  const Size start = dash + 1 - text.begin();
  const Size end = std::max(text.size(), start + kCrcDigits) - kCrcDigits;
  if (text.substr(end) == crc_of(text.substr(0, end))) {
    if (const auto numbers = numbers_in(text.substr(start, end - start))) {
      if (std::optional<Token> token = token_from(*numbers, version)) return *std::move(token);
    }
  }
  return "the replay token is damaged or cut short. Copy all of it from the report";
}

}  // namespace viewsan::rt::explore
