#include "base/vectors.hpp"

#include "arch/cpu.hpp"

namespace viewsan::rt {
namespace {

namespace scalar {

VIEWSAN_INLINE Raised raise(std::int32_t* into, const std::int32_t* from, Size count) {
  Raised raised{};
#pragma clang loop vectorize(disable) unroll(disable)
  for (Size i = 0; i < count; ++i) {
    raised = {raised.rose || into[i] < from[i], raised.was_higher || into[i] > from[i]};
    into[i] = std::max(into[i], from[i]);
  }
  return raised;
}

VIEWSAN_INLINE Size count_matching(const Pair* pairs, Size count, Pair wanted, Pair mask) {
  for (Size i = 0; i < count; ++i) {
    if ((((pairs[i][0] ^ wanted[0]) & mask[0]) | ((pairs[i][1] ^ wanted[1]) & mask[1])) != 0) {
      return i;
    }
  }
  return count;
}

VIEWSAN_INLINE void fill(Pair* pairs, Size count, Pair value) {
#pragma clang loop vectorize(disable) unroll(disable)
  for (Size i = 0; i < count; ++i) pairs[i] = value;
}

}  // namespace scalar

// Each loop takes whole vectors and leaves the rest to its scalar version. A function's target must
// be spelled out, so a macro stamps the versions where a template could not.
#define VIEWSAN_VECTOR_CODE(isa, bytes)                                                          \
  namespace isa {                                                                                \
  using Epochs [[gnu::vector_size(bytes), gnu::aligned(4), gnu::may_alias]] = std::int32_t;      \
  using Pairs [[gnu::vector_size(bytes), gnu::aligned(8), gnu::may_alias]] = u64;                \
  constexpr Size kEpochs = (bytes) / sizeof(std::int32_t);                                       \
  constexpr Size kPairs = (bytes) / sizeof(Pair);                                                \
                                                                                                 \
  [[gnu::target(#isa)]] Pairs repeat(Pair pair) {                                                \
    Pairs pairs{};                                                                               \
    for (Size i = 0; i < 2 * kPairs; ++i) pairs[i] = pair[i % 2];                                \
    return pairs;                                                                                \
  }                                                                                              \
  [[gnu::target(#isa)]] Raised raise(std::int32_t* into, const std::int32_t* from, Size count) { \
    bool rose = false;                                                                           \
    Epochs higher{};                                                                             \
    for (; count >= kEpochs; count -= kEpochs, into += kEpochs, from += kEpochs) {               \
      const Epochs mine = *reinterpret_cast<const Epochs*>(into);                                \
      const Epochs theirs = *reinterpret_cast<const Epochs*>(from);                              \
      higher |= mine > theirs;                                                                   \
      /* A store that changes nothing would still take the line from other processors. */        \
      if (__builtin_reduce_or(theirs > mine) == 0) continue;                                     \
      *reinterpret_cast<Epochs*>(into) = __builtin_elementwise_max(mine, theirs);                \
      rose = true;                                                                               \
    }                                                                                            \
    const Raised rest = scalar::raise(into, from, count);                                        \
    return {rose || rest.rose, __builtin_reduce_or(higher) != 0 || rest.was_higher};             \
  }                                                                                              \
  [[gnu::target(#isa)]] Size count_matching(const Pair* pairs, Size count, Pair wanted,          \
                                            Pair mask) {                                         \
    Size done = 0;                                                                               \
    const Pairs all = repeat(wanted);                                                            \
    const Pairs bits = repeat(mask);                                                             \
    for (; done + (4 * kPairs) <= count; done += 4 * kPairs) {                                   \
      const auto* found = reinterpret_cast<const Pairs*>(pairs + done);                          \
      const Pairs differences =                                                                  \
          (found[0] ^ all) | (found[1] ^ all) | (found[2] ^ all) | (found[3] ^ all);             \
      if (__builtin_reduce_or(differences & bits) != 0) break;                                   \
    }                                                                                            \
    for (; done + kPairs <= count; done += kPairs) {                                             \
      const Pairs found = *reinterpret_cast<const Pairs*>(pairs + done);                         \
      if (__builtin_reduce_or((found ^ all) & bits) != 0) break;                                 \
    }                                                                                            \
    return done + scalar::count_matching(pairs + done, count - done, wanted, mask);              \
  }                                                                                              \
  [[gnu::target(#isa)]] void fill(Pair* pairs, Size count, Pair value) {                         \
    for (const Pairs all = repeat(value); count >= kPairs; count -= kPairs, pairs += kPairs) {   \
      *reinterpret_cast<Pairs*>(pairs) = all;                                                    \
    }                                                                                            \
    scalar::fill(pairs, count, value);                                                           \
  }                                                                                              \
  constexpr VectorCode kCode{#isa, raise, count_matching, fill};                                 \
  }

VIEWSAN_FOR_EACH_VECTOR_SET(VIEWSAN_VECTOR_CODE)

#define VIEWSAN_VERSION_FOR(isa, bytes) isa::kCode,
constexpr VectorCode kVersions[] = {{"scalar", scalar::raise, scalar::count_matching, scalar::fill},
                                    VIEWSAN_FOR_EACH_VECTOR_SET(VIEWSAN_VERSION_FOR)};

}  // namespace

constinit VectorCode vector_code = kVersions[1];

std::span<const VectorCode> usable_vector_code() {
  return {kVersions, 1 + arch::usable_vector_sets()};
}

void choose_vector_code() { vector_code = usable_vector_code().back(); }

}  // namespace viewsan::rt
