#include "hoist.hpp"

#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/IR/Dominators.h>
#include <llvm/Transforms/Utils/LoopUtils.h>

#include <algorithm>
#include <cstdlib>

#include "compat.hpp"
#include "compat_passes.hpp"
#include "locations.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

// Fewer hit tests than this cost less than one call of a range check.
constexpr unsigned kMinTripCount = 4;

using AccessList = SmallVector<Access*, 8>;

// Accesses of one kind and line whose addresses keep a constant distance as they advance.
struct Stream {
  struct Member {
    Access* access;
    std::int64_t begin;  // relative to `address`
    std::int64_t end;
  };

  const SCEVAddRecExpr* address;
  std::int64_t stride;
  SmallVector<Member, 4> members;
};

std::optional<std::int64_t> small_constant(const SCEV* value) {
  const auto* constant = dyn_cast<SCEVConstant>(value);
  if (constant == nullptr || !constant->getAPInt().isSignedIntN(48)) return std::nullopt;
  return constant->getAPInt().getSExtValue();
}

bool is_quiet(const Loop& loop) {
  return !has_barrier(loop) && none_of(loop.blocks(), [](const BasicBlock* block) {
    return any_of(*block, [](const Instruction& instruction) { return instruction.isVolatile(); });
  });
}

class LoopHoister {
 public:
  LoopHoister(Loop& loop, const DominatorTree& dominators, ScalarEvolution& evolution)
      : loop_(loop),
        dominators_(dominators),
        evolution_(evolution),
        entry_(loop.getLoopPreheader()->getTerminator()),
        word_(Type::getInt64Ty(entry_->getContext())),
        back_edges_(count_back_edges()) {
    loop.getExitingBlocks(iteration_ends_);
    loop.getLoopLatches(iteration_ends_);
  }

  // Returns the checks that now stand before the loop.
  AccessList hoist(const AccessList& accesses) {
    if (!inner_loops_end()) return {};
    for (Access* access : accesses) {
      if (access->lanes == nullptr && runs_in_every_iteration(*access)) classify(*access);
    }
    for (Stream& stream : streams_) hoist_stream(stream);
    return hoisted_;
  }

 private:
  // Null unless the count is exact and large enough to pay for a range check.
  [[nodiscard]] const SCEV* count_back_edges() const {
    const SCEV* count = evolution_.getBackedgeTakenCount(&loop_);
    const unsigned most_trips = evolution_.getSmallConstantMaxTripCount(&loop_);
    if (isa<SCEVCouldNotCompute>(count) || evolution_.getTypeSizeInBits(count->getType()) > 64 ||
        (most_trips != 0 && most_trips < kMinTripCount)) {
      return nullptr;
    }
    return evolution_.getNoopOrZeroExtend(count, word_);
  }

  [[nodiscard]] bool inner_loops_end() const {
    return all_of(loop_.getLoopsInPreorder(), [&](const Loop* inner) {
      return inner == &loop_ || isMustProgress(inner) ||
             !isa<SCEVCouldNotCompute>(evolution_.getSymbolicMaxBackedgeTakenCount(inner));
    });
  }

  // Including the last one, whichever exit that takes.
  [[nodiscard]] bool runs_in_every_iteration(const Access& access) const {
    return all_of(iteration_ends_, [&](const BasicBlock* end) {
      return dominators_.dominates(access.before->getParent(), end);
    });
  }

  void classify(Access& access) {
    const SCEV* address = evolution_.getSCEV(access.address);
    const SCEV* size = evolution_.getSCEV(access.size);
    if (!evolution_.isLoopInvariant(size, &loop_)) return;
    if (evolution_.isLoopInvariant(address, &loop_)) {
      move_out(access, address, size);
      return;
    }
    const auto* walk = dyn_cast<SCEVAddRecExpr>(address);
    if (back_edges_ == nullptr || walk == nullptr || walk->getLoop() != &loop_ ||
        !walk->isAffine()) {
      return;
    }
    const SCEV* step = walk->getStepRecurrence(evolution_);
    const std::optional<std::int64_t> stride = small_constant(step);
    const std::optional<std::int64_t> bytes = small_constant(size);
    if (stride && bytes) {
      join_stream(access, walk, *stride, *bytes);
    } else if (step == size) {
      // Rows that an inner loop has covered, and that follow each other.
      move_out(access, walk->getStart(), swept(step, size));
    }
  }

  void join_stream(Access& access, const SCEVAddRecExpr* address, std::int64_t stride,
                   std::int64_t size) {
    for (Stream& stream : streams_) {
      const Access& leader = *stream.members.front().access;
      if (stream.stride != stride || leader.kind != access.kind ||
          !same_line(leader.location, access.location)) {
        continue;
      }
      if (const auto offset = small_constant(evolution_.getMinusSCEV(address, stream.address))) {
        stream.members.push_back({.access = &access, .begin = *offset, .end = *offset + size});
        return;
      }
    }
    streams_.push_back({.address = address,
                        .stride = stride,
                        .members = {{.access = &access, .begin = 0, .end = size}}});
  }

  // Members that touch form a tile. A tile as long as the stride leaves no gaps as it advances.
  void hoist_stream(Stream& stream) {
    llvm::sort(stream.members,
               [](const auto& left, const auto& right) { return left.begin < right.begin; });
    for (ArrayRef<Stream::Member> rest = stream.members; !rest.empty();) {
      std::int64_t end = rest.front().end;
      std::size_t count = 1;
      for (; count < rest.size() && rest[count].begin <= end; ++count) {
        end = std::max(end, rest[count].end);
      }
      const std::int64_t length = end - rest.front().begin;
      if (length >= std::abs(stream.stride)) hoist_tile(stream, rest.take_front(count), length);
      rest = rest.drop_front(count);
    }
  }

  void hoist_tile(const Stream& stream, ArrayRef<Stream::Member> tile, std::int64_t length) {
    const SCEV* lowest = stream.stride > 0
                             ? stream.address->getStart()
                             : stream.address->evaluateAtIteration(back_edges_, evolution_);
    Access& leader = *tile.front().access;
    if (!move_out(leader, evolution_.getAddExpr(lowest, constant(tile.front().begin)),
                  swept(constant(std::abs(stream.stride)), constant(length)))) {
      return;
    }
    for (const Stream::Member& member : tile.drop_front()) member.access->dropped = true;
  }

  [[nodiscard]] const SCEV* constant(std::int64_t value) const {
    return evolution_.getConstant(word_, value, /*isSigned=*/true);
  }

  // The bytes that a tile passes over from the first iteration to the last.
  const SCEV* swept(const SCEV* stride, const SCEV* length) const {
    return evolution_.getAddExpr(evolution_.getMulExpr(back_edges_, stride), length);
  }

  bool move_out(Access& access, const SCEV* address, const SCEV* size) {
    SCEVExpander expander = compat::make_expander(evolution_, compat::layout_of(*entry_));
    if (!compat::can_expand_at(expander, address, entry_) ||
        !compat::can_expand_at(expander, size, entry_)) {
      return false;
    }
    access.address = expander.expandCodeFor(address, access.address->getType(), entry_);
    access.size = expander.expandCodeFor(size, word_, entry_);
    access.before = entry_;
    hoisted_.push_back(&access);
    return true;
  }

  const Loop& loop_;
  const DominatorTree& dominators_;
  ScalarEvolution& evolution_;
  Instruction* entry_;
  Type* word_;
  const SCEV* back_edges_;
  SmallVector<BasicBlock*, 4> iteration_ends_;
  std::vector<Stream> streams_;
  AccessList hoisted_;
};

// Inner loops come first, so that their checks can move on outwards.
SmallVector<Loop*> quiet_loops(LoopInfo& loops, DominatorTree& dominators) {
  SmallVector<Loop*> quiet;
  const auto outer_first = loops.getLoopsInPreorder();
  for (Loop* loop : reverse(outer_first)) {
    if (!is_quiet(*loop)) continue;
    if (loop->getLoopPreheader() != nullptr ||
        InsertPreheaderForLoop(loop, &dominators, &loops, nullptr, false) != nullptr) {
      quiet.push_back(loop);
    }
  }
  return quiet;
}

}  // namespace

void hoist_from_loops(LoopInfo& loops, DominatorTree& dominators, ScalarEvolution& evolution,
                      Accesses& accesses) {
  DenseMap<const Loop*, AccessList> directly_in;
  for (Access& access : accesses) {
    directly_in[loops.getLoopFor(access.before->getParent())].push_back(&access);
  }
  for (Loop* loop : quiet_loops(loops, dominators)) {
    const AccessList inside = directly_in.lookup(loop);
    if (inside.empty()) continue;
    directly_in[loop->getParentLoop()].append(
        LoopHoister(*loop, dominators, evolution).hoist(inside));
  }
  erase_dropped(accesses);
}

}  // namespace viewsan::pass
