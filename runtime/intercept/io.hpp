// What all calls on a descriptor do.
#pragma once

#include <sys/uio.h>

#include <span>

#include "checks/descriptors.hpp"
#include "intercept/rows.hpp"

namespace viewsan::rt {

inline void before_use(const Call& call, Word descriptor) {
  descriptor_using(as_int(descriptor), call.caller);
}
// Returns whether the call succeeded.
bool after_use(const Call& call, Word descriptor, Word result);

// Empty if the kernel will refuse the array.
std::span<const iovec> parts_at(Word array, Word count);
void offer_parts(const Call& call, Offer& offer, std::span<const iovec> parts);
void fills_parts(const Call& call, std::span<const iovec> parts, Size filled);

inline Size count_of(Word result) { return if_done(result) ? result : 0; }

}  // namespace viewsan::rt

// In these rows the descriptor is the first argument. The list is what a successful call touches.
#define VIEWSAN_USES_AND(name, before, after, ...)                         \
  VIEWSAN_AROUND(name) {                                                   \
    before_use(call, a);                                                   \
    before;                                                                \
    const Word result = real(a, b, c, d, e, f);                            \
    if (!after_use(call, a, result)) return result;                        \
    after;                                                                 \
    __VA_OPT__(if (call.is_checked()) check_touches(call, {__VA_ARGS__});) \
    return result;                                                         \
  }
#define VIEWSAN_USES(name, ...) VIEWSAN_USES_AND(name, , , __VA_ARGS__)
#define VIEWSAN_RECEIVES(name, ...) \
  VIEWSAN_USES_AND(name, , descriptor_received(as_int(a)), __VA_ARGS__)

// `offering` adds to `offer`, and `taken` is how many of those bytes the call took.
#define VIEWSAN_SENDS(name, offering, taken)    \
  VIEWSAN_AROUND(name) {                        \
    Offer offer(call.caller);                   \
    before_use(call, a);                        \
    offering;                                   \
    descriptor_sending(as_int(a));              \
    const Word result = real(a, b, c, d, e, f); \
    offer.settle(taken);                        \
    after_use(call, a, result);                 \
    return result;                              \
  }
