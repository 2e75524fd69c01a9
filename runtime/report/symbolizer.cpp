#include "report/symbolizer.hpp"

#include <fmt/core.h>

#include <cstring>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <unordered_map>

#include "base/lock.hpp"
#include "base/log.hpp"
#include "base/modules.hpp"
#include "base/options.hpp"
#include "base/own_stack.hpp"
#include "report/child_process.hpp"

namespace viewsan::rt {
namespace {

using Json = nlohmann::json;

constinit Lock symbolizer_lock;
constinit ChildProcess process;
constinit bool unavailable = false;

// Any version with JSON output will do, and a machine may have only that of its clang.
std::vector<std::string> symbolizers() {
  if (!options().external_symbolizer_path.empty()) return {options().external_symbolizer_path};
  std::vector<std::string> programs;
  const auto add = [&](std::string_view suffix) {
    programs.push_back(fmt::format("llvm-symbolizer{}", suffix));
    programs.push_back("/usr/bin/" + programs.back());
  };
  add("-" VIEWSAN_DEFAULT_LLVM);
  add("");
  constexpr int kNewest = 40;
  constexpr int kOldest = 14;
  for (int version = kNewest; version >= kOldest; --version) add(fmt::format("-{}", version));
  return programs;
}

std::optional<std::string> ask(const std::string& question) {
  if (auto answer = process.ask(question)) return answer;
  if (unavailable) return std::nullopt;
  const KeepErrno keep_errno;
  process.stop();
  const std::vector<std::string> programs = symbolizers();
  note("starting the symbolizer");
  const int error = process.start(programs, "--output-style=JSON");
  if (auto answer = process.ask(question)) return answer;
  process.stop();
  unavailable = true;
  warn(fmt::format("cannot run {}, so reports show addresses only. {}", programs.front(),
                   error != 0 ? strerrordesc_np(error)
                              : "Install llvm-" VIEWSAN_DEFAULT_LLVM
                                ", or set external_symbolizer_path"));
  return std::nullopt;
}

// The symbolizer's input is a line with a quoted path, and it knows no escapes.
Json query(std::string_view what, const Module& module, Address address, const char* key) {
  const char quote = module.path.find('"') == std::string::npos ? '"' : '\'';
  if (module.path.find_first_of({quote, '\n', '\r'}) != std::string::npos) return {};
  const auto answer =
      ask(fmt::format("{0} {1}{2}{1} {3:#x}\n", what, quote, module.path, address - module.bias));
  const Json json = Json::parse(answer.value_or(""), nullptr, false);
  return json.contains(key) ? json[key] : Json();
}

std::unordered_map<Address, Stack>& known_frames() {
  static std::unordered_map<Address, Stack> frames;
  return frames;
}

Stack look_up(Address code_address) {
  const std::optional<Module> module = module_at(code_address - 1);
  Frame bare{"", "", 0, 0, "<unknown module>", code_address - 1};
  if (!module) return {bare};
  if (module->role == ModuleRole::runtime) return {};
  bare.module = module->path;
  bare.offset -= module->bias;
  Stack frames;
  for (const Json& symbol : query("CODE", *module, code_address - 1, "Symbol")) {
    Frame& frame = frames.emplace_back(bare);
    frame.function = symbol.value("FunctionName", "");
    frame.file = std::filesystem::path(symbol.value("FileName", "")).lexically_normal();
    frame.line = symbol.value("Line", 0);
    frame.column = symbol.value("Column", 0);
  }
  return frames.empty() ? Stack{bare} : frames;
}

u64 hexadecimal(const Json& object, const char* key) {
  return std::strtoull(object.value(key, "").c_str(), nullptr, 16);
}

std::optional<Global> look_up_global(Address address) {
  const std::optional<Module> module = module_at(address);
  if (!module) return std::nullopt;
  const std::lock_guard guard(symbolizer_lock);
  const Json data = query("DATA", *module, address, "Data");
  if (!data.is_object() || data.value("Name", "").empty()) return std::nullopt;
  const Address start = module->bias + hexadecimal(data, "Start");
  const Range extent{start, start + hexadecimal(data, "Size")};
  if (!extent.contains(address)) return std::nullopt;
  return Global{data.value("Name", ""), extent};
}

}  // namespace

Stack symbolize(std::span<const Address> code_addresses) {
  const std::lock_guard guard(symbolizer_lock);
  Stack stack;
  for (const Address address : code_addresses) {
    const auto [entry, is_new] = known_frames().try_emplace(address);
    if (is_new) entry->second = on_own_stack([&] { return look_up(address); });
    stack.insert(stack.end(), entry->second.begin(), entry->second.end());
  }
  return stack;
}

std::optional<Global> global_at(Address address) {
  return on_own_stack([&] { return look_up_global(address); });
}

int symbolizer_descriptor() { return process.descriptor(); }

void forget_symbols() {
  const std::lock_guard guard(symbolizer_lock);
  known_frames().clear();
}

void stop_symbolizer() {
  const std::lock_guard guard(symbolizer_lock);
  process.stop();
}

}  // namespace viewsan::rt
