// OpenMP's tasks, and the stored views by which they are ordered. All of this is used inside
// sections.
#pragma once

#include <unordered_map>

#include "sync/sync.hpp"

namespace viewsan::rt::libraries::openmp {

using SharedChannel = std::shared_ptr<Channel>;

struct Team {
  Address site = 0;  // Of the parallel construct. Zero outside any.
  Channel fork;
  // They alternate, so a thread that hurries on to the next barrier tells a slow one nothing.
  std::array<Channel, 2> barriers;
  Channel reduction;
};

using SharedTeam = std::shared_ptr<Team>;

// The library copies a region's word and hands out stale ones, so it gets a number and no pointer.
u64 open_team(SharedTeam team);
// A new team, if none of that number is open.
SharedTeam find_team(u64 number);
void close_team(u64 number);

// What a task must come after, and what must come after it.
struct Edges {
  std::vector<SharedChannel> before;
  std::vector<SharedChannel> after;

  void receive(Thread& thread) const {
    for (const SharedChannel& channel : before) channel->receive(thread);
  }
  void send(Thread& thread) const {
    for (const SharedChannel& channel : after) channel->send(thread);
  }
};

// The `depend` clauses of one task's children. For each location they form a series of sets. A set
// is one writer, or a run of tasks that have the same other type, and comes after the set before
// it.
class Dependences {
 public:
  enum class Type : u8 { in, out, mutexinoutset, inoutset };

  void add(Edges& edges, Address location, Type type);
  void add_all_memory(Edges& edges);
  // Once all the children have been waited for.
  void clear();

 private:
  struct Series {
    SharedChannel previous;
    SharedChannel latest;
    Type type = Type::out;
  };

  std::unordered_map<Address, Series> series_;
  SharedChannel all_memory_;
};

struct Task {
  SharedTeam team;
  Address site = 0;
  u8 barrier = 0;  // The one that the task will reach, or must end before.
  bool is_deferred = false;
  bool is_in_barrier = false;
  std::atomic<bool> is_complete = false;

  Channel start;  // From its creation, and from the part before if it is untied.
  Edges edges;
  SharedChannel siblings;  // Null for an implicit task.
  SharedChannel children = std::make_shared<Channel>();
  std::vector<SharedChannel> groups;  // The one that it was made in, and then its own.
  Dependences dependences;
  Edges awaited;  // By a `taskwait` with dependences.

  // The library's hold on it.
  std::shared_ptr<Task> self;

  Channel& next_barrier() const { return team->barriers[barrier]; }
  // Passes what `thread` knows to all that wait for the task.
  void send_completion(Thread& thread) const;
};

}  // namespace viewsan::rt::libraries::openmp
