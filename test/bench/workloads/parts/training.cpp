// What ordinary programs do, a little of each. The compiler lays the runtime out by the paths that
// this takes through it. It is timed nowhere, and no timed program has a part in the profile.
#include <algorithm>
#include <array>
#include <atomic>
#include <charconv>
#include <condition_variable>
#include <cstring>
#include <deque>
#include <list>
#include <memory>
#include <mutex>
#include <numeric>
#include <regex>
#include <set>
#include <shared_mutex>
#include <string>
#include <unordered_map>
#include <utility>

#include "../workers.h"

namespace {

struct Order {
  std::shared_ptr<const std::string> shop;
  std::string item;
  std::uint32_t count = 0;
  std::uint16_t shelf = 0;
  bool is_urgent = false;
  double price = 0;
  std::array<char, 200> remark{};
};

class Counter {
 public:
  void put(Order order) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return waiting_.size() < 500; });
    waiting_.push_back(std::move(order));
    changed_.notify_all();
  }
  Order take() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return !waiting_.empty(); });
    Order order = std::move(waiting_.front());
    waiting_.pop_front();
    changed_.notify_all();
    return order;
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Order> waiting_;
};

struct Receipt {
  std::array<char, 120> text;
  std::size_t length = 0;
  std::uint32_t fields = 0;
  std::uint32_t total = 0;

  [[gnu::noinline]] void add(char letter) { text[length++] = letter; }
  [[gnu::noinline]] void add(std::string_view word) {
    std::memcpy(&text[length], word.data(), word.size());
    length += word.size();
    ++fields;
    add(' ');
  }
  [[gnu::noinline]] void add(std::uint32_t number) {
    std::array<char, 12> digits;
    add({digits.data(), std::to_chars(digits.begin(), digits.end(), number).ptr});
    total += number;
  }
};

[[gnu::noinline]] std::uint64_t print(const Order& order) {
  Receipt receipt;
  receipt.add(*order.shop);
  receipt.add(order.item);
  receipt.add(order.is_urgent ? '!' : '.');
  receipt.add(order.count);
  receipt.add(std::uint32_t{order.shelf});
  receipt.add(static_cast<std::uint32_t>(order.price));
  return receipt.total + std::string_view(receipt.text.data(), receipt.length).find('!');
}

void pass_messages() {
  constexpr int kOrders = 30000;
  const auto shop = std::make_shared<const std::string>("corner shop");
  Counter counter;
  print_sum_of_workers(4, [&](int worker) {
    Random random{static_cast<std::uint64_t>(worker)};
    std::uint64_t sum = 0;
    for (int i = 0; i < kOrders; ++i) {
      if (worker % 2 == 0) {
        Order order{shop, "item " + std::to_string(random() % 1000), random() % 50, 7, i % 5 == 0, i * 0.5};
        sum += print(order);
        counter.put(std::move(order));
      } else {
        sum += print(counter.take());
      }
    }
    return sum;
  });
}

void share_under_locks() {
  struct Account {
    std::mutex mutex;
    std::int64_t balance = 0;
    std::uint32_t visits = 0;
    std::list<std::uint32_t> recent;
  };
  std::vector<Account> accounts(300);
  std::shared_mutex names_mutex;
  std::unordered_map<std::uint32_t, std::string> names;
  print_sum_of_workers(6, [&](int worker) {
    Random random{static_cast<std::uint64_t>(worker)};
    std::uint64_t sum = 0;
    for (int i = 0; i < 40000; ++i) {
      const std::uint32_t key = random() % 3000;
      if (i % 64 == 0) {
        const std::unique_lock lock(names_mutex);
        names[key] = std::to_string(i);
      } else if (i % 8 == 0) {
        const std::shared_lock lock(names_mutex);
        sum += names.count(key);
      }
      Account& account = accounts[key % accounts.size()];
      const std::lock_guard lock(account.mutex);
      account.balance += std::accumulate(account.recent.begin(), account.recent.end(), 0U);
      if (++account.visits % 4 == 0) account.recent.push_back(key);
      if (account.recent.size() > 3) account.recent.pop_front();
    }
    return sum;
  });
}

void use_atomics() {
  struct Slot {
    std::atomic<bool> is_taken;
    std::uint64_t value;
  };
  std::array<Slot, 64> slots{};
  std::atomic<std::uint64_t> tickets = 0;
  std::atomic<std::uint64_t> highest = 0;
  print_sum_of_workers(3, [&](int) {
    std::uint64_t sum = 0;
    for (int i = 0; i < 40000; ++i) {
      const std::uint64_t ticket = tickets.fetch_add(1, std::memory_order_relaxed);
      Slot& slot = slots[ticket % slots.size()];
      if (slot.is_taken.exchange(true, std::memory_order_acquire)) continue;
      sum += std::exchange(slot.value, ticket);
      slot.is_taken.store(false, std::memory_order_release);
      std::uint64_t seen = highest.load(std::memory_order_acquire);
      if (seen < ticket && !highest.compare_exchange_strong(seen, ticket)) continue;
      if (i % 4 == 0) std::atomic_thread_fence(std::memory_order_acq_rel);
      highest.store(highest.load(std::memory_order_relaxed), std::memory_order_release);
    }
    return sum;
  });
}

void read_together() {
  Random fill{1};
  std::set<std::string> words;
  std::vector<std::uint32_t> numbers(60000);
  while (words.size() < 4000) words.insert(std::to_string(fill()));
  std::ranges::generate(numbers, fill);
  std::ranges::sort(numbers);
  print_sum_of_workers(5, [&](int worker) {
    Random random{static_cast<std::uint64_t>(worker)};
    std::uint64_t sum = 0;
    for (int i = 0; i < 15000; ++i) {
      sum += words.count(std::to_string(random())) + std::ranges::binary_search(numbers, random());
    }
    return sum;
  });
}

void work_in_phases() {
  constexpr int kWorkers = 4;
  constexpr std::size_t kShare = 30001;
  std::vector<float> samples(kWorkers * kShare, 1);
  std::vector<std::uint8_t> levels(samples.size());
  for (int phase = 0; phase < 30; ++phase) {
    print_sum_of_workers(kWorkers, [&](int worker) {
      const std::size_t first = (worker + phase) % kWorkers * kShare;
      Random random{static_cast<std::uint64_t>(phase)};
      for (std::size_t row = first; row + 700 < first + kShare; row += 700) {
        for (std::size_t i = row; i < row + 690; ++i) samples[i] = samples[i] * 0.9F + levels[i];
      }
      for (int i = 0; i < 2000; ++i) levels[first + random() % kShare] = levels[first + random() % kShare] + 1;
      std::vector<float> copy(&samples[first], &samples[first] + 3000);
      std::ranges::sort(copy);
      return static_cast<std::uint64_t>(copy.back());
    });
  }
}

void work_alone() {
  print_sum_of_workers(2, [](int worker) {
    std::uint64_t sum = 0;
    for (int i = 0; i < 300; ++i) {
      const std::regex setting(R"((\w+) *= *([0-9]+))");
      std::vector<std::string> found;
      const std::string text = "width = " + std::to_string(i) + ", a_rather_long_name=" + std::to_string(worker);
      for (std::sregex_iterator next(text.begin(), text.end(), setting), end; next != end; ++next) {
        found.push_back(next->str(1));
        sum += std::atoi(next->str(2).c_str());
      }
    }
    return sum;
  });
}

}  // namespace

int main() {
  // libstdc++ fills this table on first use, without a lock.
  for (int letter = 0; letter < 256; ++letter) {
    std::use_facet<std::ctype<char>>(std::locale()).narrow(static_cast<char>(letter), 0);
  }
  pass_messages();
  share_under_locks();
  use_atomics();
  read_together();
  work_in_phases();
  work_alone();
}
