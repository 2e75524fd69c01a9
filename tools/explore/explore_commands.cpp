// The command lines of `viewsan explore` and `viewsan replay`.
#include <sched.h>

#include <CLI/CLI.hpp>
#include <map>
#include <memory>
#include <optional>
#include <sstream>

#include "explore/sessions/board.hpp"
#include "tools/explore/supervisor.hpp"
#include "tools/viewsan/commands.hpp"

namespace viewsan::tools {
namespace {

using namespace rt::explore;

constexpr std::uint64_t kDefaultRuns = 10'000;
constexpr int kMostJobs = 1024;

struct Request {
  Plan plan;
  std::optional<std::int64_t> runs;
  std::string strategy;
  double seconds = 0;
  bool shows_all = false;
  int jobs = 1;
  std::string shard = "1/1";
  std::string token;
  CommandLine command;
};

const std::map<std::string, Method>& methods() {
  static const std::map<std::string, Method> all = {{"random", Method::random},
                                                    {"pct", Method::pct},
                                                    {"surw", Method::surw},
                                                    {"exhaustive", Method::exhaustive}};
  return all;
}

int core_count() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

// The last shard may also be called 0, so that both ways of counting cover the search.
Part part_of(const Request& request) {
  std::istringstream text(request.shard);
  int shard = 0;
  int shards = 0;
  char slash = 0;
  if (!(text >> shard >> slash >> shards) || !text.eof() || slash != '/' || shards < 1 ||
      shard < 0 || shard > shards) {
    throw CLI::ValidationError("--shard", "'" + request.shard + "' is not I/N with I from 1 to N");
  }
  return {.shard = static_cast<std::uint32_t>(shard == 0 ? shards - 1 : shard - 1),
          .shards = static_cast<std::uint32_t>(shards),
          .jobs = static_cast<std::uint32_t>(request.jobs == 0 ? core_count() : request.jobs)};
}

void pass_on_options(const Request& request) {
  if (!request.shows_all) return;
  const char* own = std::getenv("VIEWSAN_OPTIONS");
  setenv("VIEWSAN_OPTIONS", (std::string(own == nullptr ? "" : own) + ":full_schedule=1").c_str(),
         1);
}

void add_shared_options(CLI::App& command, Request& request) {
  command.add_flag("--full-schedule", request.shows_all, "Show every step of a failure");
  command.add_option("program", request.command, "The program and its arguments, after --")
      ->required();
}

void explore(const Request& request) {
  Plan plan = request.plan;
  if (plan.preemptions >= 0) plan.method = Method::exhaustive;
  if (!request.strategy.empty()) plan.method = methods().at(request.strategy);
  if (plan.preemptions >= 0 && plan.method != Method::exhaustive) {
    throw CLI::ValidationError("--preemptions", "only the exhaustive strategy has such a bound");
  }
  const bool has_own_end = plan.method == Method::exhaustive || request.seconds != 0;
  plan.runs = request.runs.value_or(has_own_end ? 0 : kDefaultRuns);
  const Part part = part_of(request);
  require_checked_program(request.command);
  pass_on_options(request);
  if (const int status = supervise(request.command, plan, part, request.seconds); status != 0)
    throw CLI::RuntimeError(status);
}

void add_explore(CLI::App& app) {
  const auto request = std::make_shared<Request>();
  CLI::App* command = app.add_subcommand(
      "explore", "Run a program through other schedules and weak-memory behaviours");
  const auto number = [&](const char* name, auto& value, const char* help, std::int64_t least,
                          std::int64_t most) {
    command->add_option(name, value, help)
        ->type_name("N")
        ->check(CLI::Range(least, most).description(""));
  };
  number("--runs", request->runs,
         "The most executions, or 0 for no limit (10000; exhaustive or timed: 0)", 0, INT64_MAX);
  command->add_option("--time", request->seconds, "Stop after this many seconds")
      ->type_name("SECONDS")
      ->check(CLI::Range(0.001, 1e9).description(""));
  command->add_flag("--keep-going", request->plan.keeps_going,
                    "Go on after a failure, and show each distinct one");
  number("--seed", request->plan.seed, "Selects the sample (1)", 0, INT64_MAX);
  command->add_option("--strategy", request->strategy, "By default, a mixture of samplers")
      ->check(CLI::IsMember(methods()));
  number("--preemptions", request->plan.preemptions,
         "Search all schedules with at most N preemptions", 0, INT32_MAX);
  number("--steps", request->plan.steps, "The most steps in one execution (4000000)", 1,
         kLargestStepLimit);
  number("--hold-up", request->plan.hold_up_ms,
         "How many milliseconds threads and stores may be delayed, in all (900)", 0, INT32_MAX);
  number("--jobs", request->jobs, "How many processes search, or 0 for one on each core (1)", 0,
         kMostJobs);
  command->add_option("--shard", request->shard, "Search only part I of N, counted from 1")
      ->type_name("I/N");
  add_shared_options(*command, *request);
  command->footer(
      "Examples:\n"
      "  viewsan explore -- ./queue_test\n"
      "  viewsan explore --strategy exhaustive --jobs 0 -- ./queue_test --small\n"
      "  parallel viewsan explore --runs 1000000 --shard {}/4 -- ./queue_test ::: 1 2 3 4");
  command->callback([request] { explore(*request); });
}

void add_replay(CLI::App& app) {
  const auto request = std::make_shared<Request>();
  CLI::App* command =
      app.add_subcommand("replay", "Run an execution that an exploration found once more");
  command->add_option("token", request->token, "From the report, or @FILE that holds it")
      ->required();
  add_shared_options(*command, *request);
  command->footer(
      "Examples:\n"
      "  viewsan replay TOKEN -- ./queue_test\n"
      "  viewsan replay TOKEN -- gdb -ex 'set breakpoint pending on' -ex 'break "
      "viewsan_on_failure' ./queue_test");
  command->callback([request] {
    require_checked_program(request->command);
    pass_on_options(*request);
    launch(request->command, kTokenVariable, request->token);
  });
}

}  // namespace

void add_explore_commands(CLI::App& app) {
  add_explore(app);
  add_replay(app);
}

}  // namespace viewsan::tools
