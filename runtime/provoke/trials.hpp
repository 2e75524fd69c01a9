// Pauses threads, so that the luck of a pair runs out. A pause is only a thread that the kernel
// might not have run for a while, so whatever follows from it can happen in a plain run too.
//
// A process has one trial at a time: a second might pause the very thread that the first waits for.
// A likelier pair displaces a running trial, whose attempt then does not count.
#pragma once

#include "provoke/causes.hpp"
#include "provoke/clock.hpp"
#include "provoke/patience.hpp"
#include "provoke/sampler.hpp"

namespace viewsan::rt::provoke {

class Trials {
 public:
  Trials(Board& board, Sampler& sampler)
      : board_(board), sampler_(sampler), agenda_(board), budget_(Clock::now_ms()) {}

  // The site that the running trial has to see, however hot it is.
  Key awaited() const { return awaited_.load(std::memory_order_relaxed); }
  bool may_concern(Key key);
  // Whether `before_release` has anything to do.
  static bool owes_pause(const Thread& thread) { return debtor_ == &thread; }

  // These three may pause. The first returns whether `before_release` is to follow at once.
  bool before_access(Thread& thread, Key site, Range range, Origin origin);
  void before_taking(Thread& thread, Address object, StackId stack);
  void before_release(Thread& thread);

  void faulted(const Thread& thread, Key site, std::span<const std::pair<Key, ThreadId>> earlier);
  void explain(const Thread& thread, Finding& finding);

  void timed_wait_began(const Thread& thread, Key stack, u64 length_ms);
  void timed_wait_ended(const Thread& thread);

 private:
  using Guard = std::unique_lock<Lock>;

  struct Member {
    const Thread* thread;
    Address wanted;  // The lock of a cycle that it is about to take.
    std::shared_ptr<Pause> pause;
  };
  struct Trial {
    Attempt attempt;
    Tier account;
    u64 ends_ms;
    ThreadId first_thread;
    std::vector<Member> members{};  // The threads that are paused.
    bool has_turned = false;
    bool is_displaced = false;
  };
  // What a thread pauses for when it next synchronises.
  struct Debt {
    std::vector<Reason> reasons;
    std::shared_ptr<Trial> turned;  // It made the second access of this one.
  };
  enum class Ending : u8 { woken, timeout, standstill };

  Guard lock();
  bool is_running(u64 now_ms) const { return trial_ != nullptr && now_ms < trial_->ends_ms; }
  Debt& debt_of(const Thread& thread);
  void await(Key site);
  void finish(const Trial& trial);

  void pass_awaited(Thread& thread, Range range, Origin origin);
  void join_cycle(Guard& guard, Thread& thread, Address wanted, StackId stack);
  void try_pairs(Guard& guard, Thread& thread, std::vector<Reason> reasons, Address wanted = 0);
  template <class IsDone>
  Ending pause(Guard& guard, Thread& thread, Trial& trial, Member member, IsDone is_done);

  static inline VIEWSAN_TLS const Thread* debtor_ = nullptr;

  Board& board_;
  Sampler& sampler_;
  std::atomic<Key> awaited_ = 0;
  Lock lock_;  // It guards all that follows.
  u8 process_ = fork_depth;
  Agenda agenda_;
  Budget budget_;
  Patience patience_;
  Causes causes_;
  std::shared_ptr<Trial> trial_;
  std::unordered_map<const Thread*, Debt> debts_;
};

}  // namespace viewsan::rt::provoke
