// A plain access that is waiting for its check: what `select` finds, `prune`, `hoist` and `merge`
// thin out, and `checks` turns into code.
#pragma once

#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/SmallVector.h>
#include <llvm/IR/DebugLoc.h>
#include <llvm/Support/Alignment.h>

#include <cstdint>
#include <optional>
#include <vector>

namespace llvm {
class BasicBlock;
class Instruction;
class Loop;
class Value;
}  // namespace llvm

namespace viewsan::pass {

enum class Kind : std::uint8_t { read, write };

// The widest access that gets an inline hit test.
inline constexpr std::uint64_t kMaxInlineSize = 64;

// What is tested inline before the runtime is called.
enum class Test : std::uint8_t { none, cell, filter_and_cell };

struct Access {
  llvm::Instruction* before;  // where the check goes
  llvm::DebugLoc location;
  Kind kind;
  llvm::Value* address;
  llvm::Value* size;  // an i64
  llvm::Align align;
  // When set, an integer with a bit for each lane that is accessed. Lane i has `size` bytes, at
  // `address[i]` if that is a vector and at `address + i * size` otherwise.
  llvm::Value* lanes = nullptr;
  bool dropped = false;
  Test test = Test::none;
  llvm::Value* streak = nullptr;  // the slot of its `contract::Streak`, if it keeps one
  bool is_bounded = true;  // it cannot leave its object unnoticed, even with no check in the shadow
  std::uint32_t partial_checks = 0;  // a set of `contract::PartialCheck`, unless it gets them all
  // When set, the check is a comparison with this object and nothing else.
  llvm::Value* object = nullptr;
  std::uint64_t object_size = 0;
  llvm::Value* description = nullptr;  // a `contract::Object`

  [[nodiscard]] std::optional<std::uint64_t> constant_size() const;
};

using Accesses = std::vector<Access>;

void erase_dropped(Accesses& accesses);

// The bytes of an access, as constant offsets from a pointer.
struct Extent {
  llvm::Value* base;
  std::int64_t begin;
  std::int64_t end;

  [[nodiscard]] bool contains(const Extent& other) const {
    return base == other.base && begin <= other.begin && other.end <= end;
  }
  [[nodiscard]] bool touches(const Extent& other) const {
    return base == other.base && begin <= other.end && other.begin <= end;
  }
};

// Whether the instruction may synchronise, free memory or not return. No check moves across one.
bool is_barrier(const llvm::Instruction& instruction);
bool has_barrier(const llvm::Loop& loop);

struct PlacedAccess {
  Access* access;
  Extent extent;
};

// Unconditional accesses of constant size that follow each other with no barrier between them.
using Run = llvm::SmallVector<PlacedAccess, 4>;

// How many other accesses each one is compared with, which keeps huge blocks linear.
inline constexpr std::size_t kSearchWindow = 48;

class RunFinder {
 public:
  explicit RunFinder(Accesses& accesses);

  // One run more than the block has barriers. Runs may be empty.
  [[nodiscard]] std::vector<Run> runs_in(const llvm::BasicBlock& block) const;

 private:
  llvm::DenseMap<const llvm::Instruction*, llvm::SmallVector<PlacedAccess, 1>> placed_;
};

}  // namespace viewsan::pass
