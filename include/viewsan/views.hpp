// Cosmo's assertions: what a thread has seen. Looking orders nothing. Without ViewSanitizer every
// view is empty, every question about one is answered yes, and every history is empty.
#pragma once

#include <viewsan/viewsan.h>

#include <atomic>
#include <iosfwd>
#include <memory>
#include <string>
#include <type_traits>
#include <vector>

// A view is a ghost value: making one is no write, and passing one between threads is no race.
#ifdef __VIEWSAN__
#define VIEWSAN_GHOST_ __attribute__((no_sanitize("thread")))
#else
#define VIEWSAN_GHOST_
#endif

namespace viewsan {

// A set of writes, closed under what their threads had seen. The default is the empty view.
class View {
 public:
  VIEWSAN_GHOST_ View() = default;
  VIEWSAN_GHOST_ View(const View& other) : view_(viewsan_view_join(other.view_, nullptr)) {}
  VIEWSAN_GHOST_ ~View() { viewsan_view_free(view_); }
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): the copy comes first.
  VIEWSAN_GHOST_ View& operator=(const View& other) {
    viewsan_view* copy = viewsan_view_join(other.view_, nullptr);
    viewsan_view_free(view_);
    view_ = copy;
    return *this;
  }

  // All that the calling thread has written or seen so far.
  static View current() { return View(viewsan_view_current()); }

  friend bool operator<=(const View& inner, const View& outer) {
    return viewsan_view_within(inner.get(), outer.get()) != 0;
  }
  friend bool operator==(const View& one, const View& other) {
    return one <= other && other <= one;
  }
  friend bool operator!=(const View& one, const View& other) { return !(one == other); }
  friend View operator|(const View& one, const View& other) {
    return View(viewsan_view_join(one.get(), other.get()));
  }

  friend bool has_seen(const View& view);
  friend std::string to_string(const View& view);
  template <class T>
  friend View stored_view(const std::atomic<T>& atomic);

 private:
  VIEWSAN_GHOST_ explicit View(viewsan_view* view) : view_(view) {}
  VIEWSAN_GHOST_ const viewsan_view* get() const { return view_; }

  viewsan_view* view_ = nullptr;
};

inline bool has_seen(const View& view) { return viewsan_has_seen(view.get()) != 0; }

// What an acquiring load of the atomic would add to the thread's view.
template <class T>
View stored_view(const std::atomic<T>& atomic) {
  return View(viewsan_view_stored(&atomic, sizeof atomic));
}

// Whether the thread has seen the latest write to every byte, so that reading it would be no race.
template <class T>
bool has_seen_latest(const T& object) {
  return viewsan_has_seen_latest(std::addressof(object), sizeof(T)) != 0;
}

// As in "{main: 3, T1: 1}": how far the view reaches into each thread.
inline std::string to_string(const View& view) {
  std::string text(viewsan_view_format(view.get(), nullptr, 0), ' ');
  viewsan_view_format(view.get(), &text[0], text.size() + 1);
  return text;
}

template <class Traits>
std::basic_ostream<char, Traits>& operator<<(std::basic_ostream<char, Traits>& out,
                                             const View& view) {
  return out << to_string(view);
}

// Keeps every plain write to an object for as long as it exists. In translation units that begin no
// watch, writes with no call or atomic between them may count as one.
template <class T>
class Watch {
  static_assert(std::is_trivially_copyable<T>::value, "a history keeps values as bytes");

 public:
  struct Write : viewsan_write {
    typename std::remove_cv<T>::type value;
  };

  explicit Watch(const T& object)
      : watch_(viewsan_watch_begin(std::addressof(object), sizeof(T))) {}
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch() { viewsan_watch_end(watch_); }

  // The value that the watch began with, and then the writes in the order in which they ran.
  std::vector<Write> history() const {
    std::vector<Write> writes;
    for (Write write{}; viewsan_watch_read(watch_, writes.size(), &write, &write.value) != 0;) {
      writes.push_back(write);
    }
    return writes;
  }

 private:
  viewsan_watch* watch_;
};

}  // namespace viewsan

#undef VIEWSAN_GHOST_
