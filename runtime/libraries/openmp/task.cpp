#include "libraries/openmp/task.hpp"

namespace viewsan::rt::libraries::openmp {
namespace {

constinit Lock teams_lock;
constinit u64 last_team = 0;

std::unordered_map<u64, SharedTeam>& teams() {
  static std::unordered_map<u64, SharedTeam> instance;
  return instance;
}

}  // namespace

u64 open_team(SharedTeam team) {
  const std::lock_guard guard(teams_lock);
  teams()[++last_team] = std::move(team);
  return last_team;
}

SharedTeam find_team(u64 number) {
  const std::lock_guard guard(teams_lock);
  const auto found = teams().find(number);
  return found == teams().end() ? std::make_shared<Team>() : found->second;
}

void close_team(u64 number) {
  const std::lock_guard guard(teams_lock);
  teams().erase(number);
}

void Dependences::add(Edges& edges, Address location, Type type) {
  Series& series = series_.try_emplace(location, nullptr, all_memory_).first->second;
  if (type == Type::out || type != series.type) {
    series = {series.latest, std::make_shared<Channel>(), type};
  }
  if (series.previous != nullptr) edges.before.push_back(series.previous);
  // These run one at a time, in any order.
  if (type == Type::mutexinoutset) edges.before.push_back(series.latest);
  edges.after.push_back(series.latest);
}

void Dependences::add_all_memory(Edges& edges) {
  for (const auto& [location, series] : series_) edges.before.push_back(series.latest);
  if (all_memory_ != nullptr) edges.before.push_back(all_memory_);
  series_.clear();
  all_memory_ = edges.after.emplace_back(std::make_shared<Channel>());
}

void Dependences::clear() {
  if (!series_.empty()) series_.clear();
  all_memory_ = nullptr;
}

void Task::send_completion(Thread& thread) const {
  edges.send(thread);
  siblings->send(thread);
  if (!groups.empty()) groups.front()->send(thread);
  next_barrier().send(thread);
}

}  // namespace viewsan::rt::libraries::openmp
