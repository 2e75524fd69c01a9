// The kernel's object behind a descriptor, as far as it orders threads: a write is ordered before
// the read that sees it. Duplicates of a descriptor share one sync variable.
#pragma once

#include <string_view>

#include "sync/sync.hpp"

namespace viewsan::rt {

// Carries every signal that the program sends, for `signalfd`.
extern constinit Channel any_signal;

// The type decides what a write to a descriptor is ordered before.
enum class DescriptorType : u8 {
  unknown,          // The kernel is asked what it is.
  itself,           // Reads of this descriptor and its duplicates.
  epoll,            // Likewise.
  socket,           // Reads of its peer.
  accepted_socket,  // Likewise.
  signals,          // Nothing; but sending a signal is ordered before reads of this.
};

// The bytes of a `sockaddr`. Empty for none.
using SocketAddress = std::string_view;

class DescriptorSync {
 public:
  DescriptorSync() = default;
  DescriptorSync(const DescriptorSync&) = delete;
  virtual ~DescriptorSync() = default;

  // `descriptor` is one that stands for the sync variable now, or negative.
  virtual void send(Thread& thread, int descriptor) = 0;
  virtual void receive(Thread& thread, int descriptor) = 0;
  virtual void send_to(Thread& thread, int descriptor, SocketAddress /*destination*/) {
    send(thread, descriptor);
  }
  virtual void connect(Thread& /*thread*/, SocketAddress /*destination*/) {}
  virtual void learn_address(int /*descriptor*/) {}
  virtual void pass() {}
  virtual void lock(Thread& thread, int descriptor) { send(thread, descriptor); }
  // A pipe or a socket reaches its end. Closing a file tells nothing, unless it was locked.
  virtual void close(Thread& thread, int descriptor) { send(thread, descriptor); }
  virtual void see_close(Thread& thread, int descriptor) { receive(thread, descriptor); }
};

std::shared_ptr<DescriptorSync> sync_for(int descriptor, DescriptorType type);
// For the two ends of a socket pair.
std::array<std::shared_ptr<DescriptorSync>, 2> syncs_between(const int* ends);

}  // namespace viewsan::rt
