// The command line of `viewsan provoke`, its runs and its summary.
#include <CLI/CLI.hpp>
#include <iostream>
#include <memory>

#include "report/text.hpp"
#include "tools/provoke/pairs_file.hpp"
#include "tools/provoke/runner.hpp"
#include "tools/viewsan/commands.hpp"

namespace viewsan::tools {
namespace {

using rt::counted;
using rt::provoke::Board;
using rt::provoke::Entry;

constexpr int kMostRuns = 1'000'000;
constexpr int kLongestPauseMs = 3'600'000;
constexpr int kSignalled = 128;

struct Request {
  int runs = 5;
  int longest_pause_ms = 1000;
  bool keeps_going = false;
  std::string pairs_path;
  std::vector<std::string> command;
};

struct Tally {
  rt::Size tried = 0;
  rt::Size confirmed = 0;
  rt::Size left = 0;
  rt::Size too_far = 0;  // Of those that are left.

  explicit Tally(Board& board) {
    for (const Entry& entry : board.entries()) {
      if (entry.state == Entry::State::blank) continue;
      const bool is_left = entry.state == Entry::State::open && entry.attempts == 0;
      ++(is_left ? left : tried);
      if (is_left && entry.gap_ms >= board.longest_pause_ms) ++too_far;
      if (entry.state == Entry::State::confirmed) ++confirmed;
    }
  }
};

void print_summary(Board& board, int runs) {
  const Tally tally(board);
  std::cerr << "ViewSanitizer: " << counted(runs, "run") << " and "
            << counted(tally.tried + tally.left, "pair") << ": " << tally.tried << " tried, "
            << tally.confirmed << " confirmed, " << tally.left << " left. "
            << counted(board.pauses, "pause") << " took " << board.paused_ms << " ms.\n";
  if (tally.too_far != 0 && board.longest_pause_ms != 0) {
    std::cerr << "ViewSanitizer: " << tally.too_far
              << " of those left would need more than --longest-pause " << board.longest_pause_ms
              << ".\n";
  }
  if (board.has_overflowed) {
    std::cerr << "ViewSanitizer: warning: pairs beyond the first " << Board::kMostPairs
              << " were dropped. Provoke a part of the tests at a time.\n";
  }
}

// A report that needed no pause is no reason to stop: it may be the cycle that is to be tried.
bool has_result(Board& board) {
  if (board.entries().empty()) return board.reports != 0;
  const Tally tally(board);
  return board.provoked_reports != 0 && tally.left == tally.too_far;
}

int provoke(const Request& request) {
  Runner runner(request.command);
  Board& board = runner.board();
  board.longest_pause_ms = request.longest_pause_ms;
  const bool keeps_pairs = !request.pairs_path.empty() && load_pairs(request.pairs_path, board);
  if (keeps_pairs) save_pairs(request.pairs_path, board);
  int runs = 0;
  int failure = 0;
  for (bool goes_on = true; goes_on;) {
    const rt::u32 pauses = board.pauses;
    const rt::u32 reports = board.reports;
    const int status = runner.run();
    ++runs;
    if (failure == 0) failure = status;
    if (board.processes == 0 && runner.interruption() == 0) {
      std::cerr << "viewsan: error: the command ended without starting a program that was built "
                   "with ViewSanitizer\n";
      return status != 0 ? status : EXIT_FAILURE;
    }
    if (keeps_pairs) save_pairs(request.pairs_path, board);
    if (status != 0 && runner.interruption() == 0 && board.reports == reports &&
        board.pauses != pauses) {
      std::cerr << "ViewSanitizer: run " << runs << " ended with status " << status
                << " and no report. If a pause tripped a timeout, lower --longest-pause.\n";
    }
    goes_on = runs < request.runs && runner.interruption() == 0 &&
              (request.keeps_going || !has_result(board));
  }
  print_summary(board, runs);
  if (board.status != 0) return board.status;
  return failure == 0 && runner.interruption() != 0 ? kSignalled + runner.interruption() : failure;
}

}  // namespace

void add_provoke_command(CLI::App& app) {
  const auto request = std::make_shared<Request>();
  CLI::App* command = app.add_subcommand(
      "provoke", "Pause a command's threads, to show the races that their usual order hides");
  command->add_option("--runs", request->runs, "The most runs of the command (5)")
      ->type_name("N")
      ->check(CLI::Range(1, kMostRuns).description(""));
  command
      ->add_option("--pairs", request->pairs_path,
                   "Keep the pairs here, and go on with those that it has")
      ->type_name("FILE");
  command
      ->add_option("--longest-pause", request->longest_pause_ms,
                   "In milliseconds, or 0 only to find pairs (1000)")
      ->type_name("MS")
      ->check(CLI::Range(0, kLongestPauseMs).description(""));
  command->add_flag("--keep-going", request->keeps_going,
                    "Make all the runs, even once a pause has led to a report");
  command->add_option("command", request->command, "Any command and its arguments, after --")
      ->required();
  command->footer(
      "Examples:\n"
      "  viewsan provoke -- ./server_test\n"
      "  viewsan provoke --runs 2 --pairs pairs.json -- ctest --output-on-failure");
  command->callback([request] {
    if (const int status = provoke(*request); status != 0) throw CLI::RuntimeError(status);
  });
}

}  // namespace viewsan::tools
