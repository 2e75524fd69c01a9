#include "checks/descriptor_sync.hpp"

#include <fmt/core.h>
#include <linux/magic.h>
#include <linux/major.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>
#include <sys/un.h>

#include <unordered_map>

namespace viewsan::rt {
namespace {

// One direction of a pipe or a connection, which both of its ends find by name.
struct NamedChannel : Channel {
  std::atomic<bool> has_sender = false;  // In this process.
};

class NamedChannels {
 public:
  std::shared_ptr<NamedChannel> find(const std::string& name) {
    const std::lock_guard guard(lock_);
    const auto entry = channels_.find(name);
    return entry == channels_.end() ? nullptr : entry->second.lock();
  }

  // A channel ends with the last sync variable that holds it. One that is `lasting` never ends, and
  // is null when there are too many of those.
  std::shared_ptr<NamedChannel> make(const std::string& name, bool lasting = false) {
    const std::lock_guard guard(lock_);
    if (channels_.size() >= next_pruning_) {
      std::erase_if(channels_, [](const auto& entry) { return entry.second.expired(); });
      next_pruning_ = (2 * channels_.size()) + 64;
    }
    std::weak_ptr<NamedChannel>& entry = channels_[name];
    if (auto known = entry.lock()) return known;
    if (lasting && lasting_.size() == kMostLasting) return nullptr;
    auto channel = std::make_shared<NamedChannel>();
    if (lasting) lasting_.push_back(channel);
    entry = channel;
    return channel;
  }

  void name(const std::string& name, const std::shared_ptr<NamedChannel>& channel) {
    const std::lock_guard guard(lock_);
    channels_[name] = channel;
  }

 private:
  static constexpr Size kMostLasting = 1024;

  Lock lock_;
  std::unordered_map<std::string, std::weak_ptr<NamedChannel>> channels_;
  std::vector<std::shared_ptr<NamedChannel>> lasting_;
  Size next_pruning_ = 0;
};

NamedChannels& named_channels() {
  static NamedChannels instance;
  return instance;
}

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

struct Endpoint {
  std::string name;
  bool is_local = false;  // `AF_UNIX`
};

// The two ends may see one IPv4 address in different families.
std::optional<Endpoint> endpoint(long system_call, int descriptor) {
  union {
    sockaddr_storage any;
    sockaddr_in four;
    sockaddr_in6 six;
    sockaddr_un local;
  } address{};
  socklen_t size = sizeof address;
  if (kernel(system_call, descriptor, &address, &size) != 0) return std::nullopt;
  const auto internet = [](in_port_t port, const void* host, Size host_size) {
    return Endpoint{
        fmt::format("{} {}", port, std::string_view(static_cast<const char*>(host), host_size))};
  };
  const u8* six = address.six.sin6_addr.s6_addr;
  switch (address.any.ss_family) {
    case AF_UNIX:
      return Endpoint{{address.local.sun_path, size - offsetof(sockaddr_un, sun_path)}, true};
    case AF_INET:
      return internet(address.four.sin_port, &address.four.sin_addr, 4);
    case AF_INET6:
      return IN6_IS_ADDR_V4MAPPED(&address.six.sin6_addr)
                 ? internet(address.six.sin6_port, six + 12, 4)
                 : internet(address.six.sin6_port, six, 16);
    default:
      return std::nullopt;
  }
}

bool has_connections(int descriptor) {
  int type = 0;
  socklen_t size = sizeof type;
  kernel(SYS_getsockopt, descriptor, SOL_SOCKET, SO_TYPE, &type, &size);
  return type == SOCK_STREAM || type == SOCK_SEQPACKET;
}

constinit Channel sent_by_accepted;
constinit Channel sent_by_others;

// The ends of a connection within the process find each other by their addresses. What comes from
// a peer that is not found may have been relayed, so it stands for all that any socket has sent.
// But a server cannot count on its clients to order its connections with each other.
class Socket final : public DescriptorSync {
 public:
  enum class Role : u8 { accepted, other };

  explicit Socket(Role role) : role_(role) {}

  void send(Thread& thread, int descriptor) override {
    (role_ == Role::accepted ? sent_by_accepted : sent_by_others).send(thread);
    const std::lock_guard guard(lock_);
    look_for_peer(descriptor);
    has_looked_ = true;  // A channel that was found later would lack this.
    if (outgoing_ == nullptr) return;
    outgoing_->has_sender = true;
    outgoing_->send(thread);
  }

  void receive(Thread& thread, int descriptor) override {
    const std::lock_guard guard(lock_);
    look_for_peer(descriptor);
    if (incoming_ != nullptr && incoming_->has_sender) return incoming_->receive(thread);
    sent_by_others.receive(thread);
    const bool answers_itself = role_ == Role::accepted && outgoing_ != nullptr;
    (answers_itself ? *outgoing_ : sent_by_accepted).receive(thread);
  }

  void connect(Thread& thread) override { sent_by_others.send(thread); }

  void open(int descriptor) {
    const std::lock_guard guard(lock_);
    has_looked_ = !has_connections(descriptor);
    look_for_peer(descriptor);
  }

 private:
  // The clients of one `AF_UNIX` path have no names, so they share channels, which must outlast
  // them.
  void look_for_peer(int descriptor) {
    if (has_looked_ || descriptor < 0) return;
    const std::optional<Endpoint> peer = endpoint(SYS_getpeername, descriptor);
    const std::optional<Endpoint> own = peer ? endpoint(SYS_getsockname, descriptor) : peer;
    if (!peer || !own) return;
    has_looked_ = true;
    if (own->name.empty() && peer->name.empty()) return;
    outgoing_ =
        named_channels().make(fmt::format("{} to {}", own->name, peer->name), own->is_local);
    incoming_ =
        named_channels().make(fmt::format("{} to {}", peer->name, own->name), own->is_local);
  }

  Lock lock_;
  Role role_;
  bool has_looked_ = false;
  std::shared_ptr<NamedChannel> incoming_;
  std::shared_ptr<NamedChannel> outgoing_;
};

std::shared_ptr<DescriptorSync> socket_sync(int descriptor, Socket::Role role) {
  auto socket = std::make_shared<Socket>(role);
  socket->open(descriptor);
  return socket;
}

struct stat status_of(int descriptor) {
  struct stat status{};
  kernel(SYS_fstat, descriptor, &status);
  return status;
}

bool is_nameless_pipe(int descriptor) {
  struct statfs system{};
  kernel(SYS_fstatfs, descriptor, &system);
  return system.f_type == PIPEFS_MAGIC;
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
  if (S_ISFIFO(file.st_mode) && is_nameless_pipe(descriptor))
    return looped(named_channels().make(channel_name("through", file)), close);
  if (!S_ISSOCK(file.st_mode)) {
    Channel& channel = files[(file.st_ino + file.st_dev) % files.size()];
    return looped(unowned(channel), close);
  }
  auto incoming = named_channels().find(channel_name("into", file));
  auto outgoing = named_channels().find(channel_name("out of", file));
  if (incoming == nullptr || outgoing == nullptr)
    return socket_sync(descriptor, Socket::Role::other);
  return std::make_shared<PlainSync>(incoming, outgoing, Close::is_seen);
}

}  // namespace

constinit Channel any_signal;

std::shared_ptr<DescriptorSync> sync_for(int descriptor, DescriptorType type) {
  switch (type) {
    case DescriptorType::itself:
    case DescriptorType::epoll:
      return looped(std::make_shared<Channel>(), Close::is_silent);
    case DescriptorType::socket:
      return socket_sync(descriptor, Socket::Role::other);
    case DescriptorType::accepted_socket:
      return socket_sync(descriptor, Socket::Role::accepted);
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
