// Table rows for libc functions that are only observed. Their arguments and results are all
// integers or pointers, which x86-64 passes in the same registers whatever their types. So one
// wrapper forwards them all, and a row names only the leading ones that it needs.
#pragma once

#include <cstring>
#include <cwchar>

#include "checks/memory.hpp"
#include "checks/prebuilt_code.hpp"
#include "intercept/wrap.hpp"

namespace viewsan::rt {

using Text = const char*;
using Wide = const wchar_t*;
using Memory = const void*;

inline constexpr Size kNoLimit = ~Size{0};

void check_room(Range object, Origin origin);

// The memory that libc touches for the program in one call.
class Call {
 public:
  explicit Call(Caller caller) : caller(caller) {}

  // Whether anything is checked. The runtime calls these functions too.
  bool is_checked() const {
    if (checks_ != Checks::none) return true;
    if (current_thread != nullptr && current_thread->busy) return false;
    checks_ = caller.is_checked() ? Checks::all : checks_for_prebuilt_code(caller);
    return checks_ != Checks::none;
  }

  void reads(Memory start, long size) const { check<AccessKind::read>(start, size); }
  void writes(Memory start, long size) const { check<AccessKind::write>(start, size); }
  template <class T>
  void reads(const T* object) const {
    reads(object, sizeof(T));
  }
  template <class T>
  void writes(const T* object) const {
    writes(object, sizeof(T));
  }

  // For an object that libc fills, where races are found otherwise or are of no interest.
  template <class T>
  void needs_room_for(const T* object) const {
    if (object != nullptr && caller.is_checked())
      check_room(Range::of(object, sizeof(T)), caller.site());
  }

  // With the terminator, if it comes within `limit` characters.
  template <class Char>
  void reads_text(const Char* text, Size limit = kNoLimit) const {
    reads(text, text_size(text, limit));
  }
  template <class Char>
  void writes_text(const Char* text, Size limit = kNoLimit) const {
    writes(text, text_size(text, limit));
  }

  Caller caller;

 private:
  long text_size(Text text, Size limit) const;
  long text_size(Wide text, Size limit) const;
  // Null and a failed call's negative count mean nothing was touched.
  template <AccessKind Kind>
  void check(Memory start, long size) const {
    if (start != nullptr && size > 0 && is_checked()) dispatch<Kind>(Range::of(start, size));
  }
  template <AccessKind Kind>
  void dispatch(Range range) const;

  mutable Checks checks_ = Checks::none;
};

using Word = std::uintptr_t;

template <class... Parameters, class... Words>
VIEWSAN_INLINE void apply_row(void (*row)(const Call&, Parameters...), const Call& call,
                              Words... words) {
  const Word all[] = {words...};
  [&]<Size... Index>(std::index_sequence<Index...>) {
    row(call, (Parameters)all[Index]...);
  }(std::index_sequence_for<Parameters...>());
}

}  // namespace viewsan::rt

#define VIEWSAN_WORDS Word a, Word b, Word c, Word d, Word e, Word f

// What a row does is apart from its wrapper, so that other forms of the function and the system
// call can share it. `real` performs whichever was called.
#define VIEWSAN_DECLARE_AROUND(name)                                                   \
  namespace wrap_##name {                                                              \
    template <class Perform>                                                           \
    VIEWSAN_INLINE static Word around(const Call& call, Perform& real, VIEWSAN_WORDS); \
  }
#define VIEWSAN_DEFINE_AROUND(name) \
  template <class Perform>          \
  inline Word wrap_##name::around([[maybe_unused]] const Call& call, Perform& real, VIEWSAN_WORDS)

// Another function, for which the row of `original` in the same file is right.
#define VIEWSAN_FORM(original, name)                                        \
  VIEWSAN_WRAP(Word, name, VIEWSAN_WORDS) {                                 \
    return wrap_##original::around(Call(Caller()), real, a, b, c, d, e, f); \
  }

// The row gets the arguments as the words `a` to `f`, and makes the call itself.
#define VIEWSAN_AROUND(name) \
  VIEWSAN_DECLARE_AROUND(name) VIEWSAN_FORM(name, name) VIEWSAN_DEFINE_AROUND(name)

#define VIEWSAN_ROW(name, before, after, ...)                        \
  namespace wrap_##name {                                            \
    static void row([[maybe_unused]] const Call& call, __VA_ARGS__); \
  }                                                                  \
  VIEWSAN_AROUND(name) {                                             \
    before;                                                          \
    const Word result = real(a, b, c, d, e, f);                      \
    after;                                                           \
    return result;                                                   \
  }                                                                  \
  static void wrap_##name::row([[maybe_unused]] const Call& call, __VA_ARGS__)

// The row gets the arguments, before the call.
#define VIEWSAN_BEFORE(name, ...) \
  VIEWSAN_ROW(name, apply_row(row, call, a, b, c, d, e, f), , __VA_ARGS__)

// The row gets the result and then the arguments, after the call.
#define VIEWSAN_AFTER(name, ...) \
  VIEWSAN_ROW(name, , apply_row(row, call, result, a, b, c, d, e, f), __VA_ARGS__)

// Likewise, for a row that only checks memory: it is skipped for a caller that is not checked.
#define VIEWSAN_ACCESSES(name, ...)                                                          \
  VIEWSAN_ROW(name, , if (call.is_checked()) apply_row(row, call, result, a, b, c, d, e, f), \
              __VA_ARGS__)
