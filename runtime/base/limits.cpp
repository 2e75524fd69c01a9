#include "base/limits.hpp"

#include <fmt/core.h>

#include <array>

#include "base/kernel.hpp"
#include "base/log.hpp"

namespace viewsan::rt {
namespace {

constexpr std::string_view kAdvice =
    "TiB of addresses, though little of it is memory: run with `ulimit -v unlimited` and `ulimit "
    "-d unlimited`, and with vm.overcommit_memory at 0 or 1";

rlimit limit_of(int resource) {
  rlimit limit{};
  kernel(SYS_prlimit64, 0, resource, nullptr, &limit);
  return limit;
}

bool set_limit(int resource, rlimit limit) {
  return kernel(SYS_prlimit64, 0, resource, &limit, nullptr) == 0;
}

bool lift(int resource) {
  const rlimit limit = limit_of(resource);
  return limit.rlim_cur < limit.rlim_max && set_limit(resource, {limit.rlim_max, limit.rlim_max});
}

bool leaves_room(rlim_t limit) { return limit >> 40 >= kReservedTiB; }

}  // namespace

bool lift_memory_limits() {
  const bool address_space_rose = lift(RLIMIT_AS);
  return lift(RLIMIT_DATA) || address_space_rose;
}

void out_of_memory(Size wanted, const char* purpose) {
  std::array<char, 384> line{};
  const auto written = fmt::format_to_n(
      line.data(), line.size(),
      "ViewSanitizer: error: cannot reserve {} MiB for {}. ViewSanitizer needs {} {}\n",
      round_up(wanted, kMiB) / kMiB, purpose, kReservedTiB, kAdvice);
  write_to_standard_error({line.data(), written.out});
  exit_now(1);
}

void review_memory_limit(int resource) {
  if (resource != RLIMIT_AS && resource != RLIMIT_DATA) return;
  const rlimit limit = limit_of(resource);
  if (!leaves_room(limit.rlim_cur)) lift(resource);
  if (leaves_room(limit.rlim_max)) return;
  warn(fmt::format(
      "the program has set a hard limit on {}, so it can map no more. ViewSanitizer needs {} {}",
      resource == RLIMIT_AS ? "address space" : "data", kReservedTiB, kAdvice));
}

SpareDescriptors::SpareDescriptors() : before_(limit_of(RLIMIT_NOFILE)) { lift(RLIMIT_NOFILE); }
SpareDescriptors::~SpareDescriptors() { set_limit(RLIMIT_NOFILE, before_); }

}  // namespace viewsan::rt
