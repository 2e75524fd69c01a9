#include "provoke/provoker.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>

#include "base/log.hpp"
#include "provoke/clock.hpp"
#include "provoke/keys.hpp"
#include "provoke/prediction.hpp"
#include "provoke/trials.hpp"
#include "report/exit_status.hpp"
#include "report/provoke_hook.hpp"
#include "report/scheduler_hook.hpp"
#include "report/text.hpp"
#include "resources/lock_graph.hpp"
#include "shadow/faults.hpp"
#include "shadow/sites.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt::provoke {
namespace {

// An exploration has its own schedule. At exit, one thread checks what the others held back.
bool is_provoked(const Thread& thread) {
  return scheduler_hook == nullptr && &thread == current_thread && thread.ignoring_sync <= 0;
}

class Provoker final : public ProvokeHook {
 public:
  explicit Provoker(Board& board)
      : board_(board), predictor_(board, sampler_), trials_(board, sampler_) {}

  bool accessing(Thread& thread, Range range, AccessKind kind, Origin origin) override {
    return look_at(thread, {range, kind, sites.of(origin.code_address), Hazard::race}, origin);
  }
  void accessed(Thread& thread) override { trials_.before_release(thread); }
  void freeing(Thread& thread, Range block, Origin origin) override {
    look_at(thread, {block, AccessKind::write, sites.of(origin.code_address), Hazard::free},
            origin);
  }

  void taking(Thread& thread, Address object, Origin origin) override {
    if (!is_provoked(thread) || Company::has_never_come()) return;
    if (Trials::owes_pause(thread)) trials_.before_release(thread);
    sampler_.renew_before_taking();
    const StackId stack = thread.calls.intern(origin);
    if (trials_.may_concern(key_of(stack)) && sampler_.admits_taking(stack)) {
      trials_.before_taking(thread, object, stack);
    }
    Actor::of(thread).note_taking(thread, object, stack);
  }

  void releasing(Thread& thread) override {
    if (!is_provoked(thread)) return;
    Actor::of(thread).note_releasing();
    if (Trials::owes_pause(thread)) trials_.before_release(thread);
  }

  void epoch_ended(Thread& thread) override {
    if (!is_provoked(thread)) return;
    sampler_.renew_if_due();
    Actor::of(thread).context(thread);
    if (Trials::owes_pause(thread)) trials_.before_release(thread);
  }

  void locked(Thread& thread) override {
    if (!is_provoked(thread) || Company::has_never_come()) return;
    if (thread.held.size() > 1) {
      std::atomic<u32>& nested_at = note_of(thread.held.back().acquisition.stack).nested_at;
      if (const u32 now = Clock::moment(); nested_at != now) nested_at = now;
    }
    Actor::of(thread).note_locked(thread);
  }

  void faulted(Thread& thread, const Faults& faults, Origin origin) override {
    if (scheduler_hook != nullptr) return;
    std::vector<std::pair<Key, ThreadId>> earlier;
    earlier.reserve(faults.conflicts.size());
    for (const Conflict& each : faults.conflicts) {
      earlier.emplace_back(spot_of(sites.code_address(each.earlier.site)).key(),
                           occupant_at(each.earlier.time).id);
    }
    trials_.faulted(thread, spot_of(origin.code_address).key(), earlier);
  }

  void found_cycle(const std::vector<LockEdge>& cycle) override {
    if (scheduler_hook != nullptr) return;
    std::vector<StackId> edges;
    edges.reserve(cycle.size());
    for (const LockEdge& edge : cycle) edges.push_back(edge.to.acquisition.stack);
    predictor_.found_cycle(edges);
  }

  void forked(Thread& parent, Thread& child) override {
    if (!is_provoked(parent)) return;
    Actor::fork(parent, child);
    sampler_.renew_if_due();
  }
  void joined(Thread& joiner, const ThreadHandle& handle) override {
    if (is_provoked(joiner)) Actor::join(joiner, handle);
  }

  void timed_wait_began(Thread& thread, u64 milliseconds, Origin origin) override {
    if (scheduler_hook != nullptr) return;
    trials_.timed_wait_began(thread, key_of(thread.calls.intern(origin)), milliseconds);
  }
  void timed_wait_ended(Thread& thread) override { trials_.timed_wait_ended(thread); }

  Finding explain(Finding finding) override {
    if (current_thread != nullptr) trials_.explain(*current_thread, finding);
    return finding;
  }
  void shown() override {
    ++board_.reports;
    if (const int status = status_after_reports()) board_.status = status;
  }

 private:
  bool look_at(Thread& thread, const Look& look, Origin origin) {
    if (look.site >= kCellSiteCount) return false;
    const Key site = sampler_.key_of_site(look.site);
    const bool is_admitted = (site == trials_.awaited() || sampler_.admits(look.site));
    if (!is_admitted || !is_provoked(thread) || Company::has_never_come()) return false;
    sampler_.renew_if_due();
    predictor_.look_at(thread, look);
    return trials_.may_concern(site) && trials_.before_access(thread, site, look.range, origin);
  }

  Board& board_;
  Sampler sampler_;
  Predictor predictor_;
  Trials trials_;
};

// The descriptor is closed again, so that the program's own get the numbers of a plain run.
Board* map_board(const char* path) {
  const long file = kernel(SYS_open, path, O_RDWR | O_CLOEXEC);
  const bool fits = file >= 0 && kernel(SYS_lseek, file, 0, SEEK_END) == sizeof(Board);
  const long start =
      fits ? kernel(SYS_mmap, nullptr, sizeof(Board), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
           : -1;
  if (file >= 0) kernel(SYS_close, file);
  if (start >= 0 && pointer_to<Board>(start)->magic == Board::kMagic)
    return pointer_to<Board>(start);
  warn(fmt::format("this process is not provoked: {} names '{}': {}", kBoardVariable,
                   printable(path),
                   file < 0 ? strerrordesc_np(static_cast<int>(-file))
                            : "it was not made by this version of `viewsan provoke`"));
  return nullptr;
}

}  // namespace

void start_if_asked() {
  const char* path = std::getenv(kBoardVariable);
  Board* board = path == nullptr || *path == 0 ? nullptr : map_board(path);
  if (board == nullptr) return;
  ++board->processes;
  Clock::init();
  init_keys();
  provoke_hook = new Provoker(*board);
}

}  // namespace viewsan::rt::provoke
