#include "quiet_loop.hpp"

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

std::optional<std::int64_t> small_constant(const SCEV* value) {
  const auto* constant = dyn_cast<SCEVConstant>(value);
  if (constant == nullptr || !constant->getAPInt().isSignedIntN(48)) return std::nullopt;
  return constant->getAPInt().getSExtValue();
}

// LLVM will not compute a quotient whose divisor might be zero, as in `count / workers`. Where it
// is zero the program's own division is undefined, so one serves as well.
class SafeDivisors : public SCEVRewriteVisitor<SafeDivisors> {
 public:
  using SCEVRewriteVisitor::SCEVRewriteVisitor;

  // NOLINTNEXTLINE(readability-identifier-naming,bugprone-derived-method-shadowing-base-method)
  const SCEV* visitUDivExpr(const SCEVUDivExpr* quotient) {
    const SCEV* divisor = visit(quotient->getRHS());
    if (!SE.isKnownNonZero(divisor))
      divisor = SE.getUMaxExpr(divisor, SE.getOne(divisor->getType()));
    return SE.getUDivExpr(visit(quotient->getLHS()), divisor);
  }
};

bool is_quiet(const Loop& loop) {
  return !has_barrier(loop) && none_of(loop.blocks(), [](const BasicBlock* block) {
    return any_of(*block, [](const Instruction& instruction) { return instruction.isVolatile(); });
  });
}

}  // namespace

// Accesses of one kind whose addresses keep a constant distance as they advance.
struct QuietLoop::Stream {
  struct Member {
    Access* access;
    std::int64_t begin;  // relative to `address`
    std::int64_t end;
  };

  const SCEVAddRecExpr* address;
  std::int64_t stride;
  SmallVector<Member, 4> members;
};

QuietLoop::QuietLoop(Loop& loop, const DominatorTree& dominators, ScalarEvolution& evolution)
    : loop_(loop),
      dominators_(dominators),
      evolution_(evolution),
      entry_(loop.getLoopPreheader()->getTerminator()),
      word_(Type::getInt64Ty(entry_->getContext())),
      back_edges_(count_back_edges()) {
  loop.getExitingBlocks(iteration_ends_);
  loop.getLoopLatches(iteration_ends_);
}

std::vector<Sweep> QuietLoop::sweeps(const AccessList& accesses) const {
  if (!inner_loops_end()) return {};
  std::vector<Sweep> found;
  std::vector<Stream> streams;
  for (Access* access : accesses) {
    if (access->lanes == nullptr && runs_in_every_iteration(*access)) {
      classify(*access, streams, found);
    }
  }
  for (Stream& stream : streams) add_tiles(stream, found);
  return found;
}

std::optional<Access> QuietLoop::at_entry(const Sweep& sweep) const {
  SCEVExpander expander = compat::make_expander(evolution_, compat::layout_of(*entry_));
  const SCEV* address = SafeDivisors(evolution_).visit(sweep.address);
  const SCEV* size = SafeDivisors(evolution_).visit(sweep.size);
  if (!compat::can_expand_at(expander, address, entry_) ||
      !compat::can_expand_at(expander, size, entry_)) {
    return std::nullopt;
  }
  Access whole = *sweep.accesses.front();
  whole.address = expander.expandCodeFor(address, whole.address->getType(), entry_);
  whole.size = expander.expandCodeFor(size, word_, entry_);
  whole.before = entry_;
  return whole;
}

// Null unless the count is exact and large enough to pay for a range check.
const SCEV* QuietLoop::count_back_edges() const {
  const SCEV* count = evolution_.getBackedgeTakenCount(&loop_);
  const unsigned most_trips = evolution_.getSmallConstantMaxTripCount(&loop_);
  if (isa<SCEVCouldNotCompute>(count) || evolution_.getTypeSizeInBits(count->getType()) > 64 ||
      (most_trips != 0 && most_trips < kMinTripCount)) {
    return nullptr;
  }
  return evolution_.getNoopOrZeroExtend(count, word_);
}

bool QuietLoop::inner_loops_end() const {
  return all_of(loop_.getLoopsInPreorder(), [&](const Loop* inner) {
    return inner == &loop_ || isMustProgress(inner) ||
           !isa<SCEVCouldNotCompute>(evolution_.getSymbolicMaxBackedgeTakenCount(inner));
  });
}

// Including the last one, whichever exit that takes.
bool QuietLoop::runs_in_every_iteration(const Access& access) const {
  return all_of(iteration_ends_, [&](const BasicBlock* end) {
    return dominators_.dominates(access.before->getParent(), end);
  });
}

// An access is a sweep by itself, or joins a stream, or neither.
void QuietLoop::classify(Access& access, std::vector<Stream>& streams,
                         std::vector<Sweep>& found) const {
  const SCEV* address = evolution_.getSCEV(access.address);
  const SCEV* size = evolution_.getSCEV(access.size);
  if (!evolution_.isLoopInvariant(size, &loop_)) return;
  if (evolution_.isLoopInvariant(address, &loop_)) {
    found.push_back({.accesses = {&access}, .address = address, .size = size});
    return;
  }
  const auto* walk = dyn_cast<SCEVAddRecExpr>(address);
  if (back_edges_ == nullptr || walk == nullptr || walk->getLoop() != &loop_ || !walk->isAffine()) {
    return;
  }
  const SCEV* step = walk->getStepRecurrence(evolution_);
  const std::optional<std::int64_t> stride = small_constant(step);
  const std::optional<std::int64_t> bytes = small_constant(size);
  if (!stride || !bytes) {
    // Rows that an inner loop has covered, and that follow each other.
    if (step == size) {
      found.push_back(
          {.accesses = {&access}, .address = walk->getStart(), .size = swept(step, size)});
    }
    return;
  }
  for (Stream& stream : streams) {
    const Access& leader = *stream.members.front().access;
    if (stream.stride != *stride || leader.kind != access.kind ||
        !same_line(leader.location, access.location)) {
      continue;
    }
    if (const auto offset = small_constant(evolution_.getMinusSCEV(walk, stream.address))) {
      stream.members.push_back({.access = &access, .begin = *offset, .end = *offset + *bytes});
      return;
    }
  }
  streams.push_back({.address = walk,
                     .stride = *stride,
                     .members = {{.access = &access, .begin = 0, .end = *bytes}}});
}

// Members that touch form a tile. A tile as long as the stride leaves no gaps as it advances.
void QuietLoop::add_tiles(Stream& stream, std::vector<Sweep>& found) const {
  llvm::sort(stream.members,
             [](const auto& left, const auto& right) { return left.begin < right.begin; });
  for (const auto* next = stream.members.begin(); next != stream.members.end();) {
    const std::int64_t begin = next->begin;
    std::int64_t end = begin;
    AccessList tile;
    for (; next != stream.members.end() && next->begin <= end; ++next) {
      end = std::max(end, next->end);
      tile.push_back(next->access);
    }
    if (end - begin < std::abs(stream.stride)) continue;
    const SCEV* lowest = stream.stride > 0
                             ? stream.address->getStart()
                             : stream.address->evaluateAtIteration(back_edges_, evolution_);
    found.push_back({.accesses = tile,
                     .address = evolution_.getAddExpr(lowest, constant(begin)),
                     .size = swept(constant(std::abs(stream.stride)), constant(end - begin))});
  }
}

const SCEV* QuietLoop::constant(std::int64_t value) const {
  return evolution_.getConstant(word_, value, /*isSigned=*/true);
}

// The bytes that a tile passes over from the first iteration to the last.
const SCEV* QuietLoop::swept(const SCEV* stride, const SCEV* length) const {
  return evolution_.getAddExpr(evolution_.getMulExpr(back_edges_, stride), length);
}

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

DenseMap<const Loop*, AccessList> by_loop(const LoopInfo& loops, Accesses& accesses) {
  DenseMap<const Loop*, AccessList> directly_in;
  for (Access& access : accesses) {
    directly_in[loops.getLoopFor(access.before->getParent())].push_back(&access);
  }
  return directly_in;
}

}  // namespace viewsan::pass
