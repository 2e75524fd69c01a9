#include "checks/socket_sync.hpp"

#include <fmt/core.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <cstring>

#include "checks/named_channels.hpp"

namespace viewsan::rt {
namespace {

struct Endpoint {
  std::string port;  // Or the path of an `AF_UNIX` socket. Empty before the socket is bound.
  std::string host;  // Empty for `AF_UNIX`.

  bool is_unix() const { return host.empty(); }
  bool is_loopback() const {
    const Size first = host.find_first_not_of('\0');
    if (first == std::string::npos) return true;
    return host.size() == sizeof(in_addr) ? host[0] == IN_LOOPBACKNET : host.substr(first) == "\1";
  }
  std::string name() const { return fmt::format("{} {}", port, host); }
};

Endpoint internet_endpoint(in_port_t port, const void* host, Size size) {
  return {port == 0 ? "" : fmt::format(":{}", port), {static_cast<const char*>(host), size}};
}

// The two ends may see one IPv4 address in different families.
std::optional<Endpoint> parse(SocketAddress bytes) {
  union {
    sockaddr_storage any;
    sockaddr_in four;
    sockaddr_in6 six;
    sockaddr_un local;
  } address{};
  bytes.copy(reinterpret_cast<char*>(&address), sizeof address);
  const u8* six = address.six.sin6_addr.s6_addr;
  switch (address.any.ss_family) {
    case AF_UNIX: {
      const SocketAddress path = bytes.substr(std::min(bytes.size(), sizeof(sa_family_t)));
      const bool is_abstract = path.starts_with('\0');
      return Endpoint{std::string(is_abstract ? path : path.substr(0, path.find('\0'))), ""};
    }
    case AF_INET:
      return internet_endpoint(address.four.sin_port, &address.four.sin_addr, 4);
    case AF_INET6:
      return IN6_IS_ADDR_V4MAPPED(&address.six.sin6_addr)
                 ? internet_endpoint(address.six.sin6_port, six + 12, 4)
                 : internet_endpoint(address.six.sin6_port, six, 16);
    default:
      return std::nullopt;
  }
}

std::optional<Endpoint> ask_for_endpoint(long system_call, int descriptor) {
  std::array<char, sizeof(sockaddr_storage)> bytes{};
  socklen_t size = bytes.size();
  if (kernel(system_call, descriptor, bytes.data(), &size) != 0) return std::nullopt;
  return parse({bytes.data(), std::min<Size>(size, bytes.size())});
}

int option_of(int descriptor, int option) {
  int value = 0;
  socklen_t size = sizeof value;
  kernel(SYS_getsockopt, descriptor, SOL_SOCKET, option, &value, &size);
  return value;
}

// Together these two carry all that any socket has sent. They are apart because a server cannot
// count on its clients to order its connections with each other.
constinit Channel sent_by_accepted;
constinit Channel sent_by_others;
// The part of that which may have left the process.
constinit Channel sent_outside;

class Socket final : public DescriptorSync {
 public:
  Socket(int descriptor, SocketRole role) : role_(role), type_(option_of(descriptor, SO_TYPE)) {
    has_looked_ = !has_connections();
    look_for_peer(descriptor);
  }
  ~Socket() override {
    // Another process may take over an address, but not the end of a connection.
    if (mailbox_ != nullptr) --mailbox_->receivers;
  }

  void send(Thread& thread, int descriptor) override { send_to(thread, descriptor, {}); }

  void send_to(Thread& thread, int descriptor, SocketAddress destination) override {
    (role_ == SocketRole::accepted ? sent_by_accepted : sent_by_others).send(thread);
    const std::lock_guard guard(lock_);
    look_for_peer(descriptor);
    has_looked_ = true;  // A channel that was found later would lack this.
    if (!destination.empty()) deliver(thread, parse(destination));
    if (destination.empty() && !has_connections()) deliver(thread, default_destination_);
    if (!has_connections()) return;
    if (outgoing_ != nullptr) send_into(thread, *outgoing_);
    const bool stays = has_found_listener_ || (outgoing_ != nullptr && outgoing_->receivers != 0);
    if (!stays) sent_outside.send(thread);
  }

  void receive(Thread& thread, int descriptor) override {
    const std::lock_guard guard(lock_);
    look_for_peer(descriptor);
    if (incoming_ != nullptr && incoming_->has_sender) return incoming_->receive(thread);
    if (mailbox_ != nullptr && mailbox_->has_sender) {
      mailbox_->receive(thread);
      return sent_outside.receive(thread);
    }
    sent_by_others.receive(thread);
    const bool answers_itself = role_ == SocketRole::accepted && outgoing_ != nullptr;
    (answers_itself ? *outgoing_ : sent_by_accepted).receive(thread);
  }

  void connect(Thread& thread, SocketAddress destination) override {
    const std::lock_guard guard(lock_);
    default_destination_ = parse(destination);
    if (!has_connections()) return;
    sent_by_others.send(thread);
    has_found_listener_ = deliver(thread, default_destination_);
  }

  void learn_address(int descriptor) override {
    const std::lock_guard guard(lock_);
    look_for_peer(descriptor);
    if (mailbox_ != nullptr || incoming_ != nullptr) return;
    if (has_connections() ? option_of(descriptor, SO_ACCEPTCONN) == 0 : type_ != SOCK_DGRAM) return;
    const std::optional<Endpoint> own = ask_for_endpoint(SYS_getsockname, descriptor);
    if (!own || own->port.empty()) return;
    mailbox_ = named_channels().make(mailbox_name(*own));
    ++mailbox_->receivers;
  }

  // The end of a listener or a datagram socket is sent to nobody, though a refusal may tell of it.
  void close(Thread& thread, int descriptor) override {
    is_addressed() ? sent_by_others.send(thread) : send(thread, descriptor);
  }
  void see_close(Thread& thread, int descriptor) override {
    if (is_addressed()) sent_by_others.receive(thread);
    receive(thread, descriptor);
  }

 private:
  bool has_connections() const { return type_ == SOCK_STREAM || type_ == SOCK_SEQPACKET; }
  bool is_addressed() {
    const std::lock_guard guard(lock_);
    return mailbox_ != nullptr || !has_connections();
  }

  // A socket may be bound to all of the host's addresses, so the port alone names it.
  std::string mailbox_name(const Endpoint& endpoint) const {
    return fmt::format("{} at {}", type_, endpoint.port);
  }

  static void send_into(Thread& thread, NamedChannel& channel) {
    channel.has_sender = true;
    channel.send(thread);
  }

  // Sends a datagram or a request to connect. Returns whether it stays in the process.
  bool deliver(Thread& thread, const std::optional<Endpoint>& destination) const {
    const auto mailbox = destination ? named_channels().find(mailbox_name(*destination)) : nullptr;
    if (mailbox != nullptr) send_into(thread, *mailbox);
    const bool stays = mailbox != nullptr && mailbox->receivers != 0 && destination->is_loopback();
    if (!stays) sent_outside.send(thread);
    return stays;
  }

  // The clients of one `AF_UNIX` path have no names, so they share channels, which must outlast
  // them.
  void look_for_peer(int descriptor) {
    if (has_looked_ || descriptor < 0) return;
    const std::optional<Endpoint> peer = ask_for_endpoint(SYS_getpeername, descriptor);
    const std::optional<Endpoint> own = peer ? ask_for_endpoint(SYS_getsockname, descriptor) : peer;
    if (!peer || !own) return;
    has_looked_ = true;
    if (own->port.empty() && peer->port.empty()) return;
    outgoing_ = named_channels().make(own->name() + " to " + peer->name(), own->is_unix());
    incoming_ = named_channels().make(peer->name() + " to " + own->name(), own->is_unix());
    if (incoming_ != nullptr) ++incoming_->receivers;
  }

  Lock lock_;
  const SocketRole role_;
  const int type_;
  bool has_looked_ = false;
  bool has_found_listener_ = false;
  std::optional<Endpoint> default_destination_;
  // The two directions of a connection.
  std::shared_ptr<NamedChannel> incoming_;
  std::shared_ptr<NamedChannel> outgoing_;
  // What is sent to the address of a listener or a datagram socket.
  std::shared_ptr<NamedChannel> mailbox_;
};

}  // namespace

std::shared_ptr<DescriptorSync> socket_sync(int descriptor, SocketRole role) {
  return std::make_shared<Socket>(descriptor, role);
}

}  // namespace viewsan::rt
