#include "report/reporter.hpp"

#include <fmt/format.h>

#include <array>
#include <climits>
#include <csignal>
#include <cstring>
#include <set>

#include "base/lock.hpp"
#include "base/log.hpp"
#include "base/options.hpp"
#include "base/own_stack.hpp"
#include "report/capture.hpp"
#include "report/exit_status.hpp"
#include "report/hooks.hpp"
#include "report/json.hpp"
#include "report/provoke_hook.hpp"
#include "report/scheduler_hook.hpp"
#include "report/switches.hpp"

namespace viewsan::rt {
namespace {

constinit Lock reporter_lock;
constinit std::atomic<Size> count;

std::set<std::string>& shown() {
  static std::set<std::string> identities;
  return identities;
}

// Source lines, not code addresses: inlining and unrolling make many addresses of one line.
std::string identity(const Finding& finding) {
  std::vector<std::string> sites;
  for (Size i = 0; i < std::min(finding.sites, finding.steps.size()); ++i) {
    sites.push_back(place_of(finding.steps[i].stack, {}));
  }
  std::ranges::sort(sites);
  // Leaks come grouped already, and one line may lose different things for different callers.
  if (finding.kind == Kind::leak) sites = {render_text(finding, {.full_stacks = true})};
  return fmt::format("{} {}", name_of(finding.kind), fmt::join(sites, "\n"));
}

void show(const Rendering& rendering) {
  ++count;
  if (provoke_hook != nullptr) provoke_hook->shown();
  print(rendering.text);
  const std::string& path = options().json_path;
  if (!path.empty() && !append_to_process_file(path, rendering.json)) {
    warn(fmt::format("cannot write {}.{}: {}", path, process_id(), strerrordesc_np(errno)));
  }
}

bool is_suppressed(const Finding& finding) {
  const std::lock_guard guard(reporter_lock);
  return suppressions().suppress(finding);
}

void list_matched_suppressions() {
  const std::lock_guard guard(reporter_lock);
  for (const Suppressions::Rule& rule : suppressions().rules()) {
    if (rule.matched == 0) continue;
    print(fmt::format("ViewSanitizer: suppressed {} by {}", counted(rule.matched, "report"),
                      printable(rule.line)));
  }
}

bool judge_and_show(const Finding& finding) {
  if (is_switched_off(finding) || is_suppressed(finding)) return false;
  if (scheduler_hook != nullptr) {
    scheduler_hook->found(finding);
    return true;
  }
  Rendering rendering;
  {
    const std::lock_guard guard(reporter_lock);
    const std::string name = identity(finding);
    // A leak that counts is written off, and so not found again.
    if (give_to_captures(finding, name)) return finding.kind == Kind::leak;
    // The first report ends the run, so a second thread's must not slip in before that.
    if (options().halt_on_error && count != 0 && finding.kind != Kind::leak) return true;
    if (!shown().insert(name).second) return true;
    rendering = render(provoke_hook == nullptr ? finding : provoke_hook->explain(finding));
    note_shown(finding.kind);
    show(rendering);
  }
  run_report_hooks(rendering.text);
  if (options().halt_on_error && finding.kind != Kind::crash && finding.kind != Kind::leak) halt();
  return true;
}

}  // namespace

VIEWSAN_TLS SchedulerHook* scheduler_hook = nullptr;
constinit ProvokeHook* provoke_hook = nullptr;

Suppressions& suppressions() {
  static Suppressions instance;
  return instance;
}

TextStyle text_style() {
  std::vector<char> directory(PATH_MAX);
  kernel(SYS_getcwd, directory.data(), directory.size());
  const ColorMode mode = options().color;
  const bool suits_color = log_is_terminal() && std::getenv("NO_COLOR") == nullptr;
  return {mode == ColorMode::always || (mode == ColorMode::automatic && suits_color),
          directory.data(), options().strip_path_prefix, options().full_stacks};
}

Rendering render(const Finding& finding) {
  std::string text = render_text(finding, text_style()) + line_for_ctest(finding);
  if (options().gen_suppressions) {
    const std::string line = suppression_for(finding);
    if (!line.empty()) text += "# To suppress this report:\n" + line + '\n';
  }
  return {std::move(text), options().json_path.empty() ? "" : render_json(finding)};
}

void publish(const Rendering& rendering) {
  const std::lock_guard guard(reporter_lock);
  show(rendering);
}

bool report(const Finding& finding) {
  return on_own_stack([&] { return judge_and_show(finding); });
}

void halt_if_asked() {
  if (options().halt_on_error && count != 0) halt();
}

Size report_count() { return count; }

void forget_reports() {
  count = 0;
  shown().clear();
  forget_shown();
}

int conclude(int status) {
  if (scheduler_hook != nullptr) scheduler_hook->exiting(status);
  if (options().print_suppressions) list_matched_suppressions();
  if (count != 0) print("ViewSanitizer: " + counted(count, "report"));
  if (!run_end_hook(count != 0)) return status;
  if (options().abort_on_error) die_of(SIGABRT);
  // `exitcode=0` asks that reports not fail the run, not that the program's own failure be hidden.
  const int failure = status_after_reports();
  return failure == 0 ? status : failure;
}

void halt() {
  if (scheduler_hook != nullptr) scheduler_hook->halted();
  run_death_callback();
  if (count != 0) exit_now(conclude(0));
  print("ViewSanitizer: the run cannot go on after a report that was expected");
  exit_now(conclude(options().exitcode));
}

void die_of(int signal) {
  if (scheduler_hook != nullptr) scheduler_hook->halted();
  run_death_callback();
  const std::array<u64, 4> default_action{};
  const u64 mask = u64{1} << (signal - 1);
  kernel(SYS_rt_sigaction, signal, default_action.data(), nullptr, sizeof mask);
  kernel(SYS_rt_sigprocmask, SIG_UNBLOCK, &mask, nullptr, sizeof mask);
  kernel(SYS_tgkill, process_id(), kernel_thread_id(), signal);
  exit_now(128 + signal);
}

}  // namespace viewsan::rt
