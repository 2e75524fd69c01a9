#include "checks/descriptor_sync.hpp"

#include <fmt/core.h>
#include <linux/magic.h>
#include <linux/major.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>

#include "checks/named_channels.hpp"
#include "checks/socket_sync.hpp"

namespace viewsan::rt {
namespace {

enum class Close : u8 { is_silent, is_seen };

class PlainSync final : public DescriptorSync {
 public:
  PlainSync(std::shared_ptr<Channel> incoming, std::shared_ptr<Channel> outgoing, Close close)
      : incoming_(std::move(incoming)), outgoing_(std::move(outgoing)), close_(close) {}

  void send(Thread& thread, int /*descriptor*/) override { outgoing_->send(thread); }
  void receive(Thread& thread, int /*descriptor*/) override { incoming_->receive(thread); }
  void lock(Thread& thread, int descriptor) override {
    close_ = Close::is_seen;
    send(thread, descriptor);
  }
  void close(Thread& thread, int /*descriptor*/) override {
    if (close_ == Close::is_seen) outgoing_->send(thread);
  }

 private:
  std::shared_ptr<Channel> incoming_;
  std::shared_ptr<Channel> outgoing_;
  std::atomic<Close> close_;
};

std::shared_ptr<DescriptorSync> looped(const std::shared_ptr<Channel>& channel, Close close) {
  return std::make_shared<PlainSync>(channel, channel, close);
}

std::shared_ptr<Channel> unowned(Channel& channel) { return {std::shared_ptr<void>(), &channel}; }

// The kernel gives all eventfds, timers and their like one inode, so one that arrives in a message
// cannot be told from any other. Those that have been passed therefore share their stored view.
class NamelessSync final : public DescriptorSync {
 public:
  void send(Thread& thread, int /*descriptor*/) override {
    with_view([&](StoredView& stored) { release(thread, stored); });
  }
  void receive(Thread& thread, int /*descriptor*/) override {
    with_view([&](const StoredView& stored) { acquire(thread, stored); });
  }
  void pass() override {
    const std::lock_guard guard(own_.lock);
    const std::lock_guard shared_guard(passed_.lock);
    passed_.stored.view.join(own_.stored.view);
    passed_.stored.origin = {};
    is_passed_ = true;
  }
  void close(Thread& /*thread*/, int /*descriptor*/) override {}

 private:
  struct Guarded {
    Lock lock;
    StoredView stored;
  };

  template <class Action>
  void with_view(Action action) {
    const std::lock_guard guard(own_.lock);
    if (!is_passed_) return action(own_.stored);
    const std::lock_guard shared_guard(passed_.lock);
    action(passed_.stored);
  }

  static Guarded passed_;
  Guarded own_;
  bool is_passed_ = false;
};

constinit NamelessSync::Guarded NamelessSync::passed_{};

struct stat status_of(int descriptor) {
  struct stat status{};
  kernel(SYS_fstat, descriptor, &status);
  return status;
}

long file_system_of(int descriptor) {
  struct statfs system{};
  kernel(SYS_fstatfs, descriptor, &system);
  return system.f_type;
}

// Every master is the one device /dev/ptmx.
bool is_pseudo_terminal(const struct stat& file) {
  const unsigned driver = major(file.st_rdev);
  return S_ISCHR(file.st_mode) && (driver == TTYAUX_MAJOR || driver == UNIX98_PTY_SLAVE_MAJOR);
}

std::string channel_name(std::string_view direction, const struct stat& file) {
  return fmt::format("{} {} {}", direction, file.st_dev, file.st_ino);
}

// A pipe or an end of a pair may come again by another way, such as a message or /proc. A file
// outlasts its descriptors, so files share a bounded number of channels.
std::shared_ptr<DescriptorSync> sync_by_status(int descriptor) {
  static constinit std::array<Channel, 256> files;
  static constinit Channel terminals;
  const struct stat file = status_of(descriptor);
  if (is_pseudo_terminal(file)) return looped(unowned(terminals), Close::is_seen);
  const auto close = S_ISFIFO(file.st_mode) ? Close::is_seen : Close::is_silent;
  if (S_ISFIFO(file.st_mode) && file_system_of(descriptor) == PIPEFS_MAGIC)
    return looped(named_channels().make(channel_name("through", file)), close);
  if ((file.st_mode & S_IFMT) == 0) {
    auto sync = std::make_shared<NamelessSync>();
    sync->pass();
    return sync;
  }
  if (!S_ISSOCK(file.st_mode)) {
    Channel& channel = files[(file.st_ino + file.st_dev) % files.size()];
    return looped(unowned(channel), close);
  }
  auto incoming = named_channels().find(channel_name("into", file));
  auto outgoing = named_channels().find(channel_name("out of", file));
  if (incoming == nullptr || outgoing == nullptr) return socket_sync(descriptor, SocketRole::other);
  return std::make_shared<PlainSync>(incoming, outgoing, Close::is_seen);
}

}  // namespace

constinit Channel any_signal;

std::shared_ptr<DescriptorSync> sync_for(int descriptor, DescriptorType type) {
  switch (type) {
    case DescriptorType::itself:
    case DescriptorType::epoll:
      return std::make_shared<NamelessSync>();
    case DescriptorType::socket:
      return socket_sync(descriptor, SocketRole::other);
    case DescriptorType::accepted_socket:
      return socket_sync(descriptor, SocketRole::accepted);
    case DescriptorType::signals:
      return looped(unowned(any_signal), Close::is_silent);
    case DescriptorType::unknown:
      break;
  }
  return sync_by_status(descriptor);
}

std::array<std::shared_ptr<DescriptorSync>, 2> syncs_between(const int* ends) {
  const struct stat first = status_of(ends[0]);
  const struct stat second = status_of(ends[1]);
  const auto there = named_channels().make(channel_name("out of", first));
  const auto back = named_channels().make(channel_name("into", first));
  named_channels().name(channel_name("into", second), there);
  named_channels().name(channel_name("out of", second), back);
  return {std::make_shared<PlainSync>(back, there, Close::is_seen),
          std::make_shared<PlainSync>(there, back, Close::is_seen)};
}

}  // namespace viewsan::rt
