// Which accesses are looked at. A site's first misses take the long way, and then it goes back to
// the dispatcher's quick one. So code that seldom runs is always seen, and a hot loop keeps its
// speed. All sites get a few more looks whenever that costs a small share of the processor time.
#pragma once

#include "provoke/actor.hpp"
#include "provoke/board.hpp"

namespace viewsan::rt::provoke {

class Sampler {
 public:
  Sampler();

  // Counts a look at the site, unless it has had its share.
  bool admits(Site site);
  bool is_rare(Site site) const;
  Key key_of_site(Site site);

  // The context of a site's last look stands in for that of an epoch that has been forgotten.
  void remember(Site site, const Context& context);
  std::optional<Context> last_context(Site site);

  void renew(Site site);
  void renew_by_key(Key key);
  void renew_if_due();
  // A thread's first lock does not wait for the clock: another may just have used up the looks.
  void renew_before_taking();
  // Likewise counts a look at a stack that takes a lock.
  bool admits_taking(StackId stack);

 private:
  struct Note {
    std::atomic<Key> key;
    std::atomic<u32> looks;
    std::atomic<u32> extra_looks;  // What renewals have granted.
    std::atomic<bool> is_resting;
    Lock lock;
    std::optional<Context> last;
  };

  void renew_all();
  void renew_if_affordable();

  Note* notes_;
  Lock lock_;
  std::vector<Site> resting_;
  u64 renewed_at_us_ = 0;  // Of processor time.
  std::atomic<u32> renewals_ = 0;
  std::atomic<u32> reviewed_at_ = 0;
};

}  // namespace viewsan::rt::provoke
