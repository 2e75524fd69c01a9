// Iron's accounting for your own code. Nothing here orders any accesses, owns any memory or frees
// any, and without ViewSanitizer nothing here does anything.
#pragma once

#include <pthread.h>
#include <viewsan/viewsan.h>

#include <utility>

namespace viewsan {

// From nothing to nothing: when it ends, all that was acquired within it, by its thread or by
// threads started within it at any depth, must have been released, reachable or not.
class LeakScope {
 public:
  LeakScope() : scope_(viewsan_scope_begin()) {}
  LeakScope(const LeakScope&) = delete;
  LeakScope& operator=(const LeakScope&) = delete;
  ~LeakScope() { viewsan_scope_end(scope_); }

 private:
  viewsan_scope scope_;
};

// Moves a resource to the scope around the one that it was acquired in.
inline void hand_out(const void* handle) { viewsan_hand_out(handle); }
inline void hand_out(int descriptor) { viewsan_hand_out_descriptor(descriptor); }
inline void hand_out(pthread_t thread) { viewsan_hand_out(reinterpret_cast<const void*>(thread)); }

inline void acquired(const char* kind, const void* handle) { viewsan_acquired(kind, handle); }
inline void released(const char* kind, const void* handle) { viewsan_released(kind, handle); }

inline void pool_allocated(const void* block, size_t size) { viewsan_pool_allocated(block, size); }
inline void pool_freed(const void* block) { viewsan_pool_freed(block); }
inline void pool_cleared(const void* start, size_t size) { viewsan_pool_cleared(start, size); }

namespace detail {

// A share's number, which moves and is never copied. `End` runs on one that is still held.
template <void (*End)(viewsan_share)>
class Held {
 public:
  explicit Held(viewsan_share share = 0) : share_(share) {}
  Held(Held&& other) noexcept : share_(other.give()) {}
  Held& operator=(Held&& other) noexcept {
    const viewsan_share taken = other.give();
    End(std::exchange(share_, taken));
    return *this;
  }
  ~Held() { End(share_); }

  viewsan_share get() const { return share_; }
  viewsan_share give() { return std::exchange(share_, 0); }

 private:
  viewsan_share share_;
};

inline void drop(viewsan_share share) { viewsan_share_drop(share); }
inline void leave(viewsan_share share) { viewsan_share_leave(share); }

}  // namespace detail

template <class T>
class Invariant;

// A fraction of the right to an object. It moves between threads like any movable value.
template <class T>
class Share {
 public:
  Share() = default;
  // Acquires the object as a resource of this kind, and holds the whole of it.
  Share(const char* kind, T* object) : object_(object), share_(viewsan_share_whole(kind, object)) {}

  // Moves that part of this share into a new one.
  Share split(uint64_t numerator = 1, uint64_t denominator = 2) {
    return Share(object_, viewsan_share_split(share_.get(), numerator, denominator));
  }
  void join(Share other) { viewsan_share_join(share_.get(), other.share_.give()); }

  // Takes any share.
  const T& read() const {
    viewsan_share_read(share_.get());
    return *object_;
  }
  // These take the whole. After `release` the object is the caller's to destroy.
  T& write() const {
    viewsan_share_write(share_.get());
    return *object_;
  }
  T* release() {
    viewsan_share_release(share_.give());
    return object_;
  }

 private:
  friend class Invariant<T>;
  Share(T* object, viewsan_share share) : object_(object), share_(share) {}

  T* object_ = nullptr;
  detail::Held<detail::drop> share_;
};

// One holder of a resource that lies in a shared place, such as a lock or a channel. A holder
// leaves when it is destroyed. The last one must take the resource out instead.
template <class T>
class Invariant {
 public:
  Invariant() = default;
  explicit Invariant(Share<T> deposit) : object_(deposit.object_), share_(deposit.share_.give()) {}

  Invariant add_holder() const {
    return Invariant(object_, viewsan_share_split(share_.get(), 1, 2));
  }
  void leave() { viewsan_share_leave(share_.give()); }

  // For any holder. The shared place's own lock keeps the holders apart.
  T& open() const {
    viewsan_share_read(share_.get());
    return *object_;
  }

  // For the last holder only.
  Share<T> take_out() {
    viewsan_share_take_out(share_.get());
    return Share<T>(object_, share_.give());
  }

 private:
  Invariant(T* object, viewsan_share share) : object_(object), share_(share) {}

  T* object_ = nullptr;
  detail::Held<detail::leave> share_;
};

// An exclusive right, such as "locked" or "may join": one token for a kind and a handle exists at
// a time, and it is spent exactly once.
class Token {
 public:
  Token() = default;
  Token(const char* kind, const void* handle) : share_(viewsan_share_whole(kind, handle)) {}

  void require() const { viewsan_share_write(share_.get()); }
  void spend() { viewsan_share_release(share_.give()); }

 private:
  detail::Held<detail::drop> share_;
};

}  // namespace viewsan
