// The operators `new` and `delete`, which tell the checks how a block is made and given back.
//
// C++ defines each form by a simpler one, and lets a program replace any. Once it has, the runtime
// does not know which forms belong together, so all calls go the way they would have gone natively.
#include "intercept/new.hpp"

#include <dlfcn.h>

#include <new>

#include "checks/allocation.hpp"
#include "intercept/allocators.hpp"

// The program's C++ library's, wherever that has been linked.
extern "C" [[gnu::weak]] std::new_handler program_new_handler()
    VIEWSAN_SYMBOL("__real__ZSt15get_new_handlerv");
extern "C" [[gnu::weak]] void program_throw_bad_alloc()
    VIEWSAN_SYMBOL("__real__ZSt17__throw_bad_allocv");

namespace viewsan::rt {
namespace {

using Form = unsigned;
constexpr Form kNew = 0, kDelete = 1, kArray = 2, kSized = 4, kAligned = 8, kNoThrow = 16;

// The arguments are the size or the pointer, and then those that the form has.
using Function = Word (*)(Word, Word, Word);

struct Operator {
  const char* name;
  Form form;
};

constexpr Operator kOperators[] = {
#define VIEWSAN_OPERATOR(name, form) {#name, form},
#include "intercept/new.def"
#undef VIEWSAN_OPERATOR
};

struct Definitions {
  std::atomic<Function> first;  // What the program's calls reach.
  std::atomic<Function> next;   // What the runtime's hides, if any.
};

enum class Operators : u8 { not_looked_up, standard, replaced };

constinit std::array<Definitions, 2 * kNoThrow> definitions{};
constinit std::atomic<Operators> operators = Operators::not_looked_up;

bool is_replacement(Function function) {
  return function != nullptr && role_at(address_of(function)) == ModuleRole::program;
}

[[gnu::cold]] Operators look_up_operators() {
  const Section thread;
  Operators found = Operators::standard;
  for (const auto& [name, form] : kOperators) {
    Definitions& each = definitions[form];
    each.first = reinterpret_cast<Function>(dlsym(RTLD_DEFAULT, name));
    each.next = reinterpret_cast<Function>(dlsym(RTLD_NEXT, name));
    if (is_in_other_allocator(address_of(each.next.load()))) each.next = nullptr;
    if (is_replacement(each.first) || is_replacement(each.next)) found = Operators::replaced;
  }
  dlerror();
  return operators = found;
}

// Before the program has a thread that could wait for the loader's lock.
[[gnu::constructor]] void look_up_early() {
  if (operators == Operators::not_looked_up) look_up_operators();
}

VIEWSAN_INLINE bool are_standard() {
  const Operators known = operators.load(std::memory_order_acquire);
  return known == Operators::standard ||
         (known == Operators::not_looked_up && look_up_operators() == Operators::standard);
}

VIEWSAN_INLINE Word alignment_in(Form form, Word second, Word third) {
  return (form & kAligned) == 0 ? 0 : (form & kSized) != 0 ? third : second;
}

VIEWSAN_INLINE Way way_of(Form form, Size alignment) {
  return {(form & kArray) != 0 ? Family::array_new : Family::scalar_new,
          static_cast<u8>(alignment == 0 ? 0 : std::countr_zero(alignment))};
}

VIEWSAN_INLINE Word try_allocate(Size size, Size alignment, Way way, Caller caller) {
  const Size strictest = std::max(std::bit_floor(alignment), kHeapAlignment);
  return address_of(allocate({.size = size, .alignment = strictest, .way = way}, caller));
}

Word allocate_or_throw(Size size, Size alignment, Caller caller) {
  for (;; run_new_handler_or_throw()) {
    if (const Word block = try_allocate(size, alignment, {}, caller)) return block;
  }
}

// For a program with no shared C++ library, or with another allocator: what the standard says of
// each form. NOLINTNEXTLINE(misc-no-recursion)
Word by_simpler_form(Form form, Word first, Word alignment, Caller caller) {
  const Form dropped = (form & (kSized | kNoThrow)) != 0 ? kSized | kNoThrow : kArray;
  const Form simpler = form & ~dropped;
  if (simpler == form) {
    if ((form & kDelete) == 0) return allocate_or_throw(first, alignment, caller);
    deallocate(pointer_to(first), caller, {.way = {}});
    return 0;
  }
  const Function own = definitions[simpler].first;
  try {
    return is_replacement(own) ? own(first, alignment, 0)
                               : by_simpler_form(simpler, first, alignment, caller);
  } catch (...) {
    if ((form & kNoThrow) == 0) throw;
    return 0;
  }
}

template <Form Kind>
VIEWSAN_INLINE bool try_perform(Word first, Word second, Word third, Caller caller, Word& result) {
  if (!are_standard()) return false;
  const Size alignment = alignment_in(Kind, second, third);
  if constexpr ((Kind & kDelete) != 0) {
    deallocate(
        pointer_to(first), caller,
        {way_of(Kind, alignment), (Kind & kSized) != 0 ? std::optional(second) : std::nullopt});
    return true;
  }
  result = try_allocate(first, alignment, way_of(Kind, alignment), caller);
  return result != 0;
}

}  // namespace

void run_new_handler_or_throw() {
  const std::new_handler handler = program_new_handler == nullptr ? nullptr : program_new_handler();
  if (handler != nullptr) return handler();
  if (program_throw_bad_alloc != nullptr) program_throw_bad_alloc();
  throw std::bad_alloc();
}

// The tail call leaves the program as the caller of `free`, as the C++ library's own forms do.
#define VIEWSAN_OPERATOR(name, form)                                                               \
  VIEWSAN_REPLACE(Word, name, Word first, Word second, Word third) {                               \
    if (Word result = 0; try_perform<form>(first, second, third, Caller(), result)) return result; \
    if (const Function next = definitions[form].next) {                                            \
      [[clang::musttail]] return next(first, second, third);                                       \
    }                                                                                              \
    return by_simpler_form(form, first, alignment_in(form, second, third), Caller());              \
  }
#include "intercept/new.def"

}  // namespace viewsan::rt
