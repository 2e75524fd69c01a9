#include "tools/provoke/pairs_file.hpp"

#include <boost/crc.hpp>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "report/text.hpp"
#include "tools/report/files.hpp"

namespace viewsan::tools {
namespace {

using namespace rt::provoke;
using Json = nlohmann::json;

constexpr std::string_view kFormat = "viewsan-pairs";
constexpr int kVersion = 1;
constexpr std::array<std::string_view, 3> kHazards{"race", "free", "deadlock"};

struct KeptPair {
  Pair pair;
  rt::u32 gap_ms;
  rt::u32 attempts;
};

void warn(const std::string& path, const std::string& message) {
  std::cerr << rt::printable("viewsan: warning: " + path + ' ' + message) << '\n';
}

// Empty for a file that cannot be read.
std::string digest_of(const std::string& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return "";
  std::ifstream file(path, std::ios::binary);
  boost::crc_32_type sum;
  std::streamsize size = 0;
  for (std::vector<char> buffer(rt::kMiB); file; size += file.gcount()) {
    file.read(buffer.data(), std::ssize(buffer));
    sum.process_bytes(buffer.data(), file.gcount());
  }
  return size == 0 ? "" : std::to_string(size) + '-' + std::to_string(sum.checksum());
}

template <class Number>
Number number_in(const Json& value) {
  if (!value.is_number_unsigned() || value.get<rt::u64>() > std::numeric_limits<Number>::max()) {
    throw std::runtime_error("a number is out of range");
  }
  return value.get<Number>();
}

KeptPair decode(const Json& json, const std::vector<Key>& modules) {
  const auto module = [&](const Json& index) {
    if (number_in<rt::Size>(index) >= modules.size())
      throw std::runtime_error("a module is missing");
    return modules[index.get<rt::Size>()];
  };
  const auto spot = [&](const Json& each) {
    return Spot{module(each.at(0)), number_in<rt::u64>(each.at(1))};
  };
  const auto hazard = std::ranges::find(kHazards, json.at("hazard").get<std::string>());
  Pair pair{.hazard = static_cast<Hazard>(hazard - kHazards.begin()),
            .first = spot(json.at("first")),
            .second = spot(json.at("second")),
            .object = {number_in<Key>(json.at("object").at(0)),
                       number_in<rt::u64>(json.at("object").at(1))},
            .program = module(json.at("program")),
            .is_by_main = json.at("by_main").get<bool>(),
            .is_locked = json.at("locked").get<bool>(),
            .is_atomic = json.at("atomic").get<bool>(),
            .score = number_in<rt::u8>(json.at("score"))};
  const Json& takings = json.at("takings");
  if (hazard == kHazards.end() || takings.size() > pair.takings.size()) {
    throw std::runtime_error("a pair is of no known kind");
  }
  std::ranges::transform(takings, pair.takings.begin(), number_in<Key>);
  KeptPair kept{pair, number_in<rt::u32>(json.at("gap_ms")),
                number_in<rt::u32>(json.at("attempts"))};
  // The program is unchanged, so its bug is still there, and should fail this run too.
  if (json.at("confirmed").get<bool>()) kept.pair.score = std::numeric_limits<rt::u8>::max();
  return kept;
}

// Nothing goes on the board until the whole file has been read.
void load(const std::string& path, const Json& file, Board& board) {
  std::vector<Key> modules;
  std::map<Key, std::string> current;
  std::set<std::string> changed;
  for (const Json& module : file.at("modules")) {
    const auto name = module.at("path").get<std::string>();
    modules.push_back(key_of_path(name));
    if (digest_of(name) == module.at("digest").get<std::string>()) {
      current[modules.back()] = name;
    } else {
      changed.insert(name);
    }
  }
  std::vector<KeptPair> pairs;
  for (const Json& pair : file.at("pairs")) pairs.push_back(decode(pair, modules));
  const rt::Size stale = std::erase_if(pairs, [&](const KeptPair& each) {
    return !current.contains(each.pair.first.module) ||
           !current.contains(each.pair.second.module) || !current.contains(each.pair.program);
  });
  if (stale != 0) {
    const std::string others =
        changed.size() == 1 ? " has"
                            : " and " + rt::counted(changed.size() - 1, "other module") + " have";
    warn(path, "is stale: '" + *changed.begin() + "'" + others + " changed or gone. Ignoring " +
                   rt::counted(stale, "pair") + " of " + std::to_string(stale + pairs.size()) +
                   '.');
  }
  for (const auto& [key, name] : current) board.name_module(name);
  for (const KeptPair& each : pairs) {
    if (Entry* entry = board.enter(each.pair, each.gap_ms)) entry->attempts = each.attempts;
  }
}

class Encoder {
 public:
  explicit Encoder(Board& board) : board_(board) {}

  void add(const Entry& entry) {
    const Pair& pair = entry.pair;
    if (entry.state == Entry::State::blank || !is_named(pair.first.module) ||
        !is_named(pair.second.module) || !is_named(pair.program)) {
      return;
    }
    pairs_.push_back(
        {{"hazard", kHazards.at(static_cast<rt::Size>(pair.hazard))},
         {"first", {index_of(pair.first.module), pair.first.offset}},
         {"second", {index_of(pair.second.module), pair.second.offset}},
         {"object", {pair.object.home, pair.object.offset}},
         {"takings", std::vector(pair.takings.begin(), std::ranges::find(pair.takings, 0))},
         {"program", index_of(pair.program)},
         {"by_main", pair.is_by_main},
         {"locked", pair.is_locked},
         {"atomic", pair.is_atomic},
         {"score", pair.score},
         {"gap_ms", entry.gap_ms.load()},
         {"attempts", entry.attempts.load()},
         {"confirmed", entry.state == Entry::State::confirmed}});
  }

  std::string text() const {
    const Json file{
        {"format", kFormat}, {"version", kVersion}, {"modules", modules_}, {"pairs", pairs_}};
    return file.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
  }

 private:
  bool is_named(Key module) const { return !board_.path_of(module).empty(); }

  rt::Size index_of(Key module) {
    const auto [index, is_new] = indexes_.try_emplace(module, modules_.size());
    const std::string path(board_.path_of(module));
    if (is_new) modules_.push_back({{"path", path}, {"digest", digest_of(path)}});
    return index->second;
  }

  Board& board_;
  std::map<Key, rt::Size> indexes_;
  Json modules_ = Json::array();
  Json pairs_ = Json::array();
};

}  // namespace

bool load_pairs(const std::string& path, Board& board) {
  if (!std::filesystem::exists(path)) return true;
  if (!std::filesystem::is_regular_file(path))
    throw report::BadFile("--pairs: " + path + " is not a file");
  const std::string text = report::read_text(path);
  if (text.empty()) return true;
  if (text.find('"' + std::string(kFormat) + '"') == std::string::npos) {
    warn(path,
         "is not a file of pairs, or is damaged. It is ignored and left as it is; remove it to "
         "keep pairs there.");
    return false;
  }
  try {
    const Json file = Json::parse(text, nullptr, false);
    if (file.is_discarded()) throw std::runtime_error("it is not whole JSON");
    if (const auto version = number_in<rt::u32>(file.at("version")); version != kVersion) {
      warn(path, "has version " + std::to_string(version) + ", and this viewsan reads version " +
                     std::to_string(kVersion) + ". It is ignored and left as it is.");
      return false;
    }
    load(path, file, board);
  } catch (const std::exception& error) {
    warn(path, std::string("is damaged: ") + error.what() + ". It is ignored, and written anew.");
  }
  return true;
}

void save_pairs(const std::string& path, Board& board) {
  Encoder encoder(board);
  for (const Entry& entry : board.entries()) encoder.add(entry);
  report::replace_file(path, encoder.text());
}

}  // namespace viewsan::tools
