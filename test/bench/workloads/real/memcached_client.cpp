// usage: memcached_client SOCKET BATCHES
//
// Waits for a memcached on the Unix socket, loads it through four connections, and shuts it down.
// A key's value depends on the key alone, so each reply is known in advance and is checked.
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstring>
#include <string>

#include "../workers.h"

constexpr int kKeys = 20000, kBatch = 50;

[[noreturn]] void fail(const char* why) {
  std::fprintf(stderr, "memcached_client: %s\n", why);
  std::_Exit(1);
}

int try_connect(const char* path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  std::strncpy(address.sun_path, path, sizeof address.sun_path - 1);
  const int fd = socket(AF_UNIX, SOCK_STREAM, 0);
  if (connect(fd, reinterpret_cast<sockaddr*>(&address), sizeof address) == 0) return fd;
  close(fd);
  return -1;
}

int await_server(const char* path) {
  for (int tries = 0; tries < 30000; ++tries, usleep(1000)) {
    if (const int fd = try_connect(path); fd >= 0) return fd;
  }
  fail("no server came");
}

class Batch {
 public:
  void set(int key) {
    requests_ += "set " + name(key) + " 0 0 " + sized_value(key);
    replies_ += "STORED\r\n";
  }

  void get(int key) {
    requests_ += "get " + name(key) + "\r\n";
    replies_ += "VALUE " + name(key) + " 0 " + sized_value(key) + "END\r\n";
  }

  // Returns the size of the replies.
  std::size_t exchange(int fd) const {
    std::string received(replies_.size(), 0);
    if (send(fd, requests_.data(), requests_.size(), MSG_NOSIGNAL) < 0) fail("the server has gone");
    recv(fd, received.data(), received.size(), MSG_WAITALL);
    if (received != replies_) fail("a reply is wrong");
    return received.size();
  }

 private:
  static std::string name(int key) { return "key:" + std::to_string(key); }
  static std::string sized_value(int key) {
    const int size = 20 + key % 300;
    return std::to_string(size) + "\r\n" + std::string(size, 'a' + key % 26) + "\r\n";
  }

  std::string requests_, replies_;
};

int main(int, char** argv) {
  const char* path = argv[1];
  const int control = await_server(path);
  for (int key = 0; key < kKeys;) {
    Batch batch;
    for (int i = 0; i < kBatch; ++i) batch.set(key++);
    batch.exchange(control);
  }

  print_sum_of_workers(4, [&](std::uint64_t thread) {
    const int fd = await_server(path);
    Random random{thread};
    std::uint64_t bytes = 0;
    for (int left = std::atoi(argv[2]); left > 0; --left) {
      Batch batch;
      for (int i = 0; i < kBatch; ++i) i % 5 == 0 ? batch.set(random() % kKeys) : batch.get(random() % kKeys);
      bytes += batch.exchange(fd);
    }
    close(fd);
    return bytes;
  });

  send(control, "shutdown\r\n", 10, MSG_NOSIGNAL);
  // The server's main thread notices only when it wakes, which could take a second.
  for (int fd; (fd = try_connect(path)) >= 0; usleep(2000)) close(fd);
}
