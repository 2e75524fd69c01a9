// The terms on which a history is checked, and the verdict.
#pragma once

#include <cstddef>
#include <cstdint>

namespace viewsan {

// When one call has to take effect before another.
enum class Precedence : std::uint8_t {
  happens_before,  // Its return happens before the other's start.
  real_time,       // It returned earlier by the clock.
};

struct CheckOptions {
  Precedence precedence = Precedence::happens_before;
  bool split_by_key = true;  // If the model has a `SplitKey`.
  // The budget for one history. Zero is no limit.
  std::uint32_t seconds = 30;      // Of processor time.
  std::uint32_t megabytes = 2048;  // By which the process's peak memory may grow.
  std::uint64_t steps = 0;         // Calls of the model, and comparisons of its states.
};

enum class Verdict : std::uint8_t {
  linearizable,
  not_linearizable,
  undecided,  // The budget ran out.
  unchecked,  // The program was built without ViewSanitizer.
};

// An operation of a model that takes a `Choice&` first may have several outcomes, or none. It is
// run once for each way to answer it.
class Choice {
 public:
  // Any of 0 to `count` - 1.
  virtual std::size_t below(std::size_t count) = 0;
  // The call cannot return in this state. What it goes on to do and return is discarded.
  virtual void block() = 0;
  // Whether some other call of the history neither precedes this one nor follows it.
  virtual bool is_contended() const = 0;

  bool either() { return below(2) != 0; }

 protected:
  ~Choice() = default;
};

}  // namespace viewsan
