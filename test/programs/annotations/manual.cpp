// The samples of docs/annotations.md.
// case: leak here env:RUN=scope
// expect: at the end of a leak scope
// case: permission env:RUN=shares
// expect: 2/3
// case: clean env:RUN=views
#include <atomic>
#include <cassert>
#include <string>
#include <thread>
#include <viewsan/resources.hpp>
#include <viewsan/views.hpp>

struct Config {
  int retries;
  int timeout;
};

int payload;
std::atomic<bool> ready;
int* volatile last_request;

void serve(int request) {
  last_request = new int(request);  // HERE
}

void use(const Config& config) { payload = config.timeout; }

void scope(int request) {
  {
    viewsan::LeakScope scope;
    serve(request);
  }
}

void shares(Config* config) {
  viewsan::Share<Config> owner("config", config);
  std::thread reader([part = owner.split(1, 3)] { use(part.read()); });
  owner.write().retries = 2;
  reader.join();
  std::_Exit(0);  // The reader's part is never given back, which would be a leak as well.
}

void views() {
  payload = 42;
  const viewsan::View written = viewsan::View::current();
  ready.store(true, std::memory_order_release);
  assert(written <= viewsan::stored_view(ready));
}

int main() {
  const std::string sample = std::getenv("RUN");
  Config config = {};
  if (sample == "scope") scope(1);
  if (sample == "shares") shares(&config);
  if (sample == "views") views();
}
