#include "checks/leak_reports.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include "base/options.hpp"
#include "base/own_stack.hpp"
#include "checks/descriptors.hpp"
#include "checks/place.hpp"
#include "checks/recollection.hpp"
#include "checks/shares.hpp"
#include "report/reporter.hpp"
#include "report/symbolizer.hpp"
#include "shadow/survey.hpp"

namespace viewsan::rt {
namespace {

constexpr Size kMostHangingSites = 8;
constexpr Size kBytesSearchedForLastUse = 4 * kKiB;

struct Wording {
  const char* acquired;
  const char* lost;
  const char* kept;
  Subject subject;
};

const Wording& wording_for(ResourceType type) {
  static constexpr Wording kWordings[] = {
      {"Allocated", "no longer reachable", "never freed", Subject::memory},
      {"Opened", "whose number the program has lost", "never closed", Subject::descriptor},
      {"Opened", "no longer reachable", "never closed", Subject::descriptor},
      {"Mapped", "no longer reachable", "never unmapped", Subject::memory},
      {"Started", "finished, but never joined or detached", "never joined or detached",
       Subject::thread},
      {"Locked", "held by a thread that has finished", "still held", Subject::lock},
      {"Allocated", "no longer reachable", "never freed", Subject::memory},
      {"Acquired", "never released", "never released", Subject::other},
  };
  return kWordings[static_cast<Size>(type)];
}

std::string amount(const Tally& tally) {
  const Resource& sample = tally.sample;
  std::string text =
      sample.type == ResourceType::user
          ? fmt::format("{} of kind '{}'", counted(tally.count, "resource"), sample.kind)
          : counted(tally.count, sample.kind);
  if (sample.size != 0 || sample.type == ResourceType::heap) {
    text = fmt::format("{} in {}", counted(tally.bytes, "byte"), text);
  }
  const std::string detail =
      sample.type == ResourceType::lock ? name_of_object(sample.handle, "lock") : sample.detail;
  if (detail.empty()) return text;
  return fmt::format("{} ({}{})", text, detail, tally.count > 1 ? " among them" : "");
}

// A read that is on record came after the write to its bytes, so each byte knows its last users.
// Between bytes there is no order, so a thread is named only when it is the last for all of them.
std::optional<Step> last_use(const Resource& resource) {
  const Range memory = resource.type == ResourceType::descriptor
                           ? shadow_word_of(static_cast<int>(resource.handle))
                           : resource.memory();
  if (memory.size() > kBytesSearchedForLastUse) return std::nullopt;
  std::vector<Conflict> last = records_in(memory);
  std::map<Address, Bytes> read;
  for (const auto& [record, byte] : last) {
    if (record.kind != AccessKind::write) read[byte / kGranuleSize] |= record.bytes;
  }
  std::erase_if(last, [&](const Conflict& each) {
    return each.earlier.kind == AccessKind::write &&
           (each.earlier.bytes & ~read[each.byte / kGranuleSize]) == 0;
  });
  if (last.empty()) return std::nullopt;
  const Conflict latest =
      std::ranges::max(last, {}, [](const Conflict& each) { return each.earlier.time.epoch(); });
  const ThreadId user = occupant_at(latest.earlier.time).id;
  const auto is_users = [&](const Conflict& each) {
    return occupant_at(each.earlier.time).id == user;
  };
  if (user == resource.acquisition.thread || !std::ranges::all_of(last, is_users))
    return std::nullopt;
  return Recollection(latest.earlier, latest.byte).step("Last used");
}

// The static initialisers of a library that `dlopen` loads can be told only by their names.
bool is_from_static_initialiser(const Stack& stack) {
  return std::ranges::any_of(stack, [](const Frame& frame) {
    return frame.function.starts_with("_GLOBAL__sub_I_") ||
           frame.function.starts_with("__cxx_global_var_init");
  });
}

Finding describe(const Leak& leak, const LeakQuestion& question) {
  const Resource& sample = leak.sample;
  const Wording& wording = wording_for(sample.type);
  Finding finding{.kind = Kind::leak, .subject = wording.subject};
  finding.headline =
      fmt::format("leak of {}, {}{}", amount(leak), leak.reachable ? wording.kept : wording.lost,
                  question.scope == kNoScope ? "" : ", at the end of a leak scope");
  finding.steps = {
      describe_step(wording.acquired, sample.acquisition.thread, sample.acquisition.stack)};
  if (std::optional<Step> step = last_use(sample)) finding.steps.push_back(*std::move(step));
  if (sample.type == ResourceType::user) describe_missing_shares(sample, finding);
  for (Size shown = 0; const auto& [stack, tally] : leak.hanging) {
    if (shown++ == kMostHangingSites) {
      finding.notes.push_back(
          fmt::format("Blocks from {} more hang off it too.",
                      counted(leak.hanging.size() - kMostHangingSites, "site")));
      break;
    }
    finding.steps.push_back(describe_step(fmt::format("Lost with it: {}, allocated", amount(tally)),
                                          tally.sample.acquisition.thread, stack));
  }
  return finding;
}

// Unrolling and inlining make several stacks of what is one in the source.
std::vector<Leak> merge_equal_sites(const std::vector<Leak>& leaks) {
  std::vector<Leak> merged;
  std::map<std::string, Size> index_of;
  for (const Leak& leak : leaks) {
    std::string key = fmt::format("{} {}", leak.reachable, leak.sample.kind);
    for (const Frame& frame : symbolize(code_addresses(leak.sample.acquisition.stack))) {
      key += fmt::format("\n{}:{}:{}", frame.file, frame.line, frame.line == 0 ? frame.offset : 0);
    }
    const auto [entry, is_new] = index_of.try_emplace(key, merged.size());
    if (is_new) {
      merged.push_back(leak);
      continue;
    }
    Leak& first = merged[entry->second];
    first.absorb(leak);
    for (const auto& [stack, tally] : leak.hanging) first.hanging[stack].absorb(tally);
  }
  return merged;
}

// A program that loses descriptors may end with none left, and the symbolizer needs two.
void reclaim_descriptors(const std::vector<Leak>& leaks) {
  for (const Leak& leak : leaks) {
    if (leak.sample.type != ResourceType::descriptor || leak.reachable || leak.count < 2) continue;
    const long spare = kernel(SYS_fcntl, leak.sample.handle, F_DUPFD_CLOEXEC, 0);
    kernel(SYS_close, spare);
    if (spare != -EMFILE) return;
    kernel(SYS_close, leak.sample.handle);
    kernel(SYS_close, leak.latest_handle);
  }
}

bool report_each(const std::vector<Leak>& leaks, const LeakQuestion& question,
                 const std::vector<std::string>& notes) {
  if (!question.midway && question.scope == kNoScope) reclaim_descriptors(leaks);
  bool any = false;
  for (const Leak& leak : merge_equal_sites(leaks)) {
    if (leak.sample.type == ResourceType::thread && !options().report_thread_leaks) continue;
    Finding finding = describe(leak, question);
    if (leak.reachable && question.scope == kNoScope &&
        is_from_static_initialiser(finding.steps[0].stack)) {
      continue;
    }
    finding.notes.insert(finding.notes.end(), notes.begin(), notes.end());
    any |= report(finding);
  }
  return any;
}

}  // namespace

bool report_leaks(const std::vector<Leak>& leaks, const LeakQuestion& question,
                  const std::vector<std::string>& notes) {
  return on_own_stack([&] { return report_each(leaks, question, notes); });
}

}  // namespace viewsan::rt
