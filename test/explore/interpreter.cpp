// Explores each program on its input, in the language of rc11.py, and prints a line of JSON for it.
// usage: interpreter STRATEGY RUNS PREEMPTIONS
#include <array>
#include <atomic>
#include <iostream>
#include <map>
#include <set>
#include <sstream>
#include <string>
#include <thread>
#include <vector>
#include <viewsan/explore.hpp>

namespace {

struct Statement {
  std::string name;
  int place = 0;
  std::memory_order order{};
  int value = 0;
  int expected = 0;
  std::memory_order failure{};
};

using Code = std::vector<Statement>;
using Places = std::array<std::atomic<int>, 3>;

std::memory_order order_named(const std::string& name) {
  static const std::map<std::string, std::memory_order> orders = {
      {"rlx", std::memory_order_relaxed},
      {"acq", std::memory_order_acquire},
      {"rel", std::memory_order_release},
      {"acq_rel", std::memory_order_acq_rel},
      {"sc", std::memory_order_seq_cst}};
  return orders.at(name);
}

Code parse_thread(const std::string& text) {
  Code code;
  std::istringstream statements(text);
  for (std::string statement; std::getline(statements, statement, ';');) {
    Statement& parsed = code.emplace_back();
    char place = 0;
    std::string order;
    std::string failure = "rlx";
    std::istringstream(statement) >> parsed.name >> place >> order >> parsed.value >>
        parsed.expected >> failure;
    parsed.place = place == '-' ? 0 : place - 'x';
    parsed.order = order_named(order);
    parsed.failure = order_named(failure);
  }
  return code;
}

int read(const Statement& each, std::atomic<int>& place) {
  if (each.name == "load") return place.load(each.order);
  if (each.name == "add") return place.fetch_add(each.value, each.order);
  if (each.name == "swap") return place.exchange(each.value, each.order);
  int seen = each.expected;
  place.compare_exchange_strong(seen, each.value, each.order, each.failure);
  return seen;
}

void run_thread(const Code& code, Places& places, std::string& values) {
  for (const Statement& each : code) {
    if (each.name == "fence") {
      std::atomic_thread_fence(each.order);
    } else if (each.name == "store") {
      places.at(each.place).store(each.value, each.order);
    } else {
      values += std::to_string(read(each, places.at(each.place))) + ',';
    }
  }
}

std::string run(const std::vector<Code>& program) {
  Places places{};
  std::vector<std::string> values(program.size());
  std::vector<std::thread> threads;
  threads.reserve(program.size());
  for (std::size_t i = 0; i < program.size(); ++i) {
    threads.emplace_back([&, i] { run_thread(program[i], places, values[i]); });
  }
  std::string outcome;
  for (std::size_t i = 0; i < program.size(); ++i) {
    threads[i].join();
    outcome += values[i];
  }
  for (const std::atomic<int>& place : places) outcome += std::to_string(place) + ',';
  outcome.pop_back();
  return outcome;
}

void explore(const std::string& line, const viewsan::ExploreOptions& options) {
  std::vector<Code> program;
  std::istringstream threads(line);
  for (std::string text; std::getline(threads, text, '|');) program.push_back(parse_thread(text));
  std::set<std::string> outcomes;
  const viewsan::Exploration result =
      viewsan::explore([&] { outcomes.insert(run(program)); }, options);
  std::cout << R"({"executions": )" << result.executions << R"(, "complete": )" << result.complete
            << R"(, "outcomes": [)";
  const char* separator = "";
  for (const std::string& outcome : outcomes) {
    std::cout << separator << '[' << outcome << ']';
    separator = ",";
  }
  std::cout << "]}\n";
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const viewsan::ExploreOptions options{
      .strategy = static_cast<viewsan::Strategy>(std::stoi(argv[1])),
      .runs = std::stoull(argv[2]),
      .preemptions = std::stoi(argv[3])};
  for (std::string line; std::getline(std::cin, line);) explore(line, options);
}
