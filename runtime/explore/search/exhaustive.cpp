// A depth-first walk of the tree of choices.
//
// To split it, every part walks the top of the tree, and the subtrees below are the parcels.
// Whether a postponement at the top is needed may show only in another part's parcel, so each is
// tried anyway.
#include <bit>

#include "explore/search/branching.hpp"
#include "explore/search/conflicts.hpp"
#include "explore/search/strategy.hpp"

namespace viewsan::rt::explore {
namespace {

constexpr u32 kParcelsWanted = 256;

class Exhaustive final : public Strategy {
 public:
  Exhaustive(std::unique_ptr<Branching> chooser, bool reduces, Part part)
      : chooser_(std::move(chooser)), reduces_(reduces), part_(part) {}

  Chooser* next() override {
    if (std::exchange(has_begun_, true) && !backtrack()) return nullptr;
    chooser_->begin(path_);
    return chooser_.get();
  }

  Count learn(Record& record) override {
    if (record.diverged || record.branches.size() < path_.size()) {
      cut_path(0);
      has_begun_ = false;
      return Count::start_over;
    }
    if (record.branches.is_full()) record.bounds |= kStepBound;
    if (reduces_) want_postponements(record);
    for (Size i = top_; i < path_.size(); ++i) path_[i].wanted |= record.branches[i].wanted;
    for (const Branch& each : std::span(record.branches).subspan(path_.size())) extend(each);
    if (std::exchange(is_probing_, false) && !part_.owns(parcel_++)) {
      cut_path(top_);
      return Count::none;
    }
    return record.repeats ? Count::none : Count::one;
  }

 private:
  struct Node {
    Ways tried;
    u32 width;  // Roughly how many paths the top has at this depth.
  };

  void want_postponements(Record& record) {
    const std::vector<bool>& overtaken = overtaking_.find(record);
    Size unanswered = std::ranges::count(overtaken, true);
    for (Branch& each : record.branches) {
      if (each.taken == kPostpone || each.step > record.taken || !overtaken[each.step]) continue;
      each.wanted |= only(kPostpone);
      --unanswered;
    }
    if (unanswered != 0 && !record.repeats) record.bounds |= kSpinBound;
  }

  void extend(const Branch& branch) {
    const u32 width = nodes_.empty() ? 1 : nodes_.back().width;
    const bool is_top = is_probing_ && top_ == path_.size() && width < kParcelsWanted;
    path_.push_back(branch);
    nodes_.push_back({only(branch.taken), is_top ? width * std::popcount(branch.wanted) : width});
    if (is_top) ++top_;
  }

  void cut_path(Size length) {
    path_.resize(length);
    nodes_.resize(length);
    top_ = std::min(top_, length);
  }

  Ways untried(Size depth) const {
    return (depth < top_ ? path_[depth].options : path_[depth].wanted) & ~nodes_[depth].tried;
  }

  bool backtrack() {
    while (!path_.empty()) {
      const Size last = path_.size() - 1;
      if (untried(last) == 0) {
        cut_path(last);
        continue;
      }
      Branch& branch = path_[last];
      branch.taken = first_of(untried(last));
      nodes_[last].tried |= only(branch.taken);
      if (last >= top_) return true;
      is_probing_ = (branch.wanted & only(branch.taken)) != 0;
      if (is_probing_ || part_.owns(parcel_++)) return true;
    }
    return false;
  }

  std::unique_ptr<Branching> chooser_;
  bool reduces_;
  Part part_;
  Overtaking overtaking_;
  std::vector<Branch> path_;
  std::vector<Node> nodes_;
  Size top_ = 0;
  u64 parcel_ = 0;
  bool is_probing_ = !part_.is_whole();  // The execution is the first of a parcel.
  bool has_begun_ = false;
};

}  // namespace

std::unique_ptr<Strategy> make_exhaustive(const Plan& plan, Part part, bool reads_stale) {
  if (plan.preemptions < 0)
    return std::make_unique<Exhaustive>(std::make_unique<Reduction>(), true, part);
  return std::make_unique<Exhaustive>(
      std::make_unique<PreemptionBound>(plan.preemptions, reads_stale), false, part);
}

}  // namespace viewsan::rt::explore
