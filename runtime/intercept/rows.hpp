// Rows that only list what a function touches, and the other ways into a row: forms and system
// calls. In a list, `a` to `f` are the arguments and `result` is the result:
//
//   VIEWSAN_TOUCHES(gethostname, if_done, out_text(a, b))
#pragma once

#include <boost/preprocessor/seq/for_each.hpp>
#include <boost/preprocessor/variadic/to_seq.hpp>
#include <initializer_list>
#include <optional>

#include "checks/hidden_state.hpp"
#include "checks/kernel_buffers.hpp"
#include "intercept/table.hpp"

namespace viewsan::rt {

// Nothing is touched at null, or with a size below 1.
struct Touch {
  enum class Type : u8 { read, write, guarded_write, read_text, write_text, read_wide, write_wide };

  Type type;
  Word address;
  Word size;  // For text, the most characters.
};

void check_touches(const Call& call, std::initializer_list<Touch> touches);
// For a path that the kernel may have refused to read.
void reads_path(const Call& call, Word path);

inline Touch in(Word start, Word size) { return {Touch::Type::read, start, size}; }
inline Touch out(Word start, Word size) { return {Touch::Type::write, start, size}; }
template <class T>
Touch in(Word object) {
  return in(object, sizeof(T));
}
template <class T>
Touch out(Word object) {
  return out(object, sizeof(T));
}
// See `check_guarded_write`.
template <class T>
Touch guarded_out(Word object) {
  return {Touch::Type::guarded_write, object, sizeof(T)};
}
inline Touch in_text(Word text, Word limit = kNoLimit) {
  return {Touch::Type::read_text, text, limit};
}
inline Touch out_text(Word text, Word limit = kNoLimit) {
  return {Touch::Type::write_text, text, limit};
}
inline Touch in_wide(Word text, Word limit = kNoLimit) {
  return {Touch::Type::read_wide, text, limit};
}
inline Touch out_wide(Word text, Word limit = kNoLimit) {
  return {Touch::Type::write_wide, text, limit};
}
inline Touch in(HiddenState state) { return in<u64>(word_of(state).begin); }
inline Touch out(HiddenState state) { return out<u64>(word_of(state).begin); }
inline Touch only_if(bool condition, Touch touch) { return condition ? touch : in(0, 0); }

// An `int` leaves the upper half of its register undefined.
inline int as_int(Word word) { return static_cast<int>(word); }

// When a row applies, by the result.
inline bool always(Word /*result*/) { return true; }
inline bool if_done(Word result) { return as_int(result) != -1; }
inline bool if_zero(Word result) { return as_int(result) == 0; }
inline bool if_positive(Word result) { return as_int(result) > 0; }
inline bool if_not_null(Word result) { return result != 0; }

// An object that the call has been seen to use. Zero for null.
template <class T = Word>
T value_at(Word object) {
  return object == 0 ? T{} : *pointer_to<const T>(object);
}

// An object that the kernel has yet to accept.
template <class T>
std::optional<T> try_value_at(Word object) {
  if (!is_readable({object, object + sizeof(T)})) return std::nullopt;
  return value_at<T>(object);
}

// Performs one call of `syscall`.
struct SystemCall {
  long number;
  Caller caller;

  Word operator()(VIEWSAN_WORDS) const;
};

struct SystemCallRow {
  long number;
  Word (*around)(const Call& call, const SystemCall& real, VIEWSAN_WORDS);
};

}  // namespace viewsan::rt

#define VIEWSAN_TOUCHES(name, applies, ...)                                       \
  VIEWSAN_AROUND(name) {                                                          \
    const Word result = real(a, b, c, d, e, f);                                   \
    if (applies(result) && call.is_checked()) check_touches(call, {__VA_ARGS__}); \
    return result;                                                                \
  }

// It reads `path` even when it fails, and touches the rest when it does not.
#define VIEWSAN_LOOKS_UP(name, path, ...)                                                     \
  VIEWSAN_AROUND(name) {                                                                      \
    reads_path(call, path);                                                                   \
    const Word result = real(a, b, c, d, e, f);                                               \
    __VA_OPT__(if (if_done(result) && call.is_checked()) check_touches(call, {__VA_ARGS__});) \
    return result;                                                                            \
  }

#define VIEWSAN_FOR_EACH(step, data, ...) \
  BOOST_PP_SEQ_FOR_EACH(step, data, BOOST_PP_VARIADIC_TO_SEQ(__VA_ARGS__))

#define VIEWSAN_NAMED_FORM(original, name) \
  namespace wrap_##name {                  \
    using wrap_##original::around;         \
  }                                        \
  VIEWSAN_FORM(original, name)
#define VIEWSAN_NEXT_FORM(unused, original, name) VIEWSAN_NAMED_FORM(original, name)
#define VIEWSAN_FORMS(original, ...) VIEWSAN_FOR_EACH(VIEWSAN_NEXT_FORM, original, __VA_ARGS__)

// The row of `original` in the same file is also right for the system call `name`.
#define VIEWSAN_SYSTEM_CALL(original, name)                   \
  [[gnu::section("viewsan_system_calls"), gnu::used,          \
    gnu::retain]] constinit SystemCallRow system_call_##name{ \
      SYS_##name, wrap_##original::around<const SystemCall>};

#define VIEWSAN_NEXT_SYSTEM_CALL(unused, nothing, name) VIEWSAN_SYSTEM_CALL(name, name)
#define VIEWSAN_SYSTEM_CALLS(...) VIEWSAN_FOR_EACH(VIEWSAN_NEXT_SYSTEM_CALL, , __VA_ARGS__)

// A row for a system call alone.
#define VIEWSAN_AROUND_SYSTEM_CALL(name) \
  VIEWSAN_DECLARE_AROUND(raw_##name)     \
  VIEWSAN_SYSTEM_CALL(raw_##name, name) VIEWSAN_DEFINE_AROUND(raw_##name)
