#include "process/thread_keys.hpp"

#include <array>
#include <atomic>
#include <climits>

#include "process/lifecycle.hpp"

namespace viewsan::rt {
namespace {

constinit std::array<std::atomic<void (*)(void*)>, PTHREAD_KEYS_MAX> key_destructors{};
constinit std::atomic<pthread_key_t> key_count = 0;
VIEWSAN_TLS Range spared_module;

}  // namespace

void note_key(pthread_key_t key, void (*destructor)(void*)) {
  key_destructors[key] = destructor;
  for (pthread_key_t count = key_count; count <= key;) {
    key_count.compare_exchange_weak(count, key + 1);
  }
}

void spare_from_destructors_of(Range module) { spared_module = module; }

void clear_spared_keys() {
  if (spared_module.empty()) return;
  for (pthread_key_t key = 0; key < key_count; ++key) {
    if (spared_module.contains(address_of(key_destructors[key].load())))
      pthread_setspecific(key, nullptr);
  }
}

bool clear_keys(bool runs_destructors) {
  bool any = false;
  for (pthread_key_t key = 0; key < key_count; ++key) {
    void* value = pthread_getspecific(key);
    if (value == nullptr || key == exit_key()) continue;
    any = true;
    pthread_setspecific(key, nullptr);
    if (const auto destructor = key_destructors[key].load();
        runs_destructors && destructor != nullptr) {
      destructor(value);
    }
  }
  return any;
}

}  // namespace viewsan::rt
