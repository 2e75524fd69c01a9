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
  int jobs = 1;
  std::string shard = "1/1";
  std::string token;
  CommandLine command;
};

const std::map<std::string, Method>& methods() {
  static const std::map<std::string, Method> all = {
      {"random", Method::random}, {"pct", Method::pct}, {"exhaustive", Method::exhaustive}};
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

void explore(const Request& request) {
  Plan plan = request.plan;
  if (plan.preemptions >= 0) plan.method = Method::exhaustive;
  if (!request.strategy.empty()) plan.method = methods().at(request.strategy);
  if (plan.preemptions >= 0 && plan.method != Method::exhaustive) {
    throw CLI::ValidationError("--preemptions", "only the exhaustive strategy has such a bound");
  }
  plan.runs = request.runs.value_or(plan.method == Method::exhaustive ? 0 : kDefaultRuns);
  const Part part = part_of(request);
  require_checked_program(request.command);
  if (const int status = supervise(request.command, plan, part); status != 0)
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
  number("--runs", request->runs, "The most executions, or 0 for no limit (10000; exhaustive: 0)",
         0, INT64_MAX);
  number("--seed", request->plan.seed, "Selects the sample (1)", 0, INT64_MAX);
  command->add_option("--strategy", request->strategy, "By default, a mixture of samplers")
      ->check(CLI::IsMember(methods()));
  number("--preemptions", request->plan.preemptions,
         "Search all schedules with at most N preemptions", 0, INT32_MAX);
  number("--steps", request->plan.steps, "The most steps in one execution (1000000)", 1,
         kLargestStepLimit);
  number("--jobs", request->jobs, "How many processes search, or 0 for one on each core (1)", 0,
         kMostJobs);
  command->add_option("--shard", request->shard, "Search only part I of N, counted from 1")
      ->type_name("I/N");
  command->add_option("program", request->command, "The program and its arguments, after --")
      ->required();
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
  command->add_option("token", request->token, "From the report")->required();
  command->add_option("program", request->command, "The program and its arguments, after --")
      ->required();
  command->footer(
      "Examples:\n"
      "  viewsan replay TOKEN -- ./queue_test\n"
      "  viewsan replay TOKEN -- gdb -ex 'set breakpoint pending on' -ex 'break "
      "viewsan_on_failure' ./queue_test");
  command->callback([request] {
    require_checked_program(request->command);
    launch(request->command, kTokenVariable, request->token);
  });
}

}  // namespace

void add_explore_commands(CLI::App& app) {
  add_explore(app);
  add_replay(app);
}

}  // namespace viewsan::tools
