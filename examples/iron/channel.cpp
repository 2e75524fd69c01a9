// Iron's channel: once both ends are closed, a detached thread frees the undelivered messages.
// case: clean
// case: leak here -DSKIPS_UNDELIVERED
#include <latch>
#include <thread>
#include <vector>
#include <viewsan/resources.hpp>

struct Channel {
  std::vector<int*> messages;
  std::latch open_ends{2};
};

void clean_up(Channel* channel) {
  channel->open_ends.wait();
#ifndef SKIPS_UNDELIVERED
  for (int* message : channel->messages) delete message;
#endif
  delete channel;
}

int main() {
  const viewsan::LeakScope scope;
  auto* channel = new Channel;
  std::thread(clean_up, channel).detach();
  const std::jthread sender([channel] {
    channel->messages.push_back(new int(1));  // HERE
    channel->open_ends.count_down();
  });
  channel->open_ends.count_down();  // The receiver leaves without reading.
}
