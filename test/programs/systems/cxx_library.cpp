// What the C++ libraries keep in their prebuilt parts: counts, atomics and the cursors of streams.
// case: clean full
// case: data-race full env:BROKEN=1
// expect: data race on 'data_new_handler'
// expect: data race on 'data_terminate_handler'
// expect: data race on 'data_once'
// expect: data race on 'data_barrier'
// expect: data race on 'data_waiting'
// expect: data race on .*'log_text
// expect: data race on .*'numbers
// expect: data race on .*'input
// expect: data race on .*'name
// case: data-race full here env:RUN=deferred_task env:BROKEN=1
// case: clean full -stdlib=libc++
// case: data-race full -stdlib=libc++ env:BROKEN=1
// expect: data race on 'data_new_handler'
// expect: data race on 'data_terminate_handler'
// expect: data race on 'data_once'
// expect: data race on 'data_barrier'
// expect: data race on 'data_waiting'
// expect: data race on .*'log_text
// expect: data race on .*'numbers
// expect: data race on .*'input
// expect: data race on .*'name
// case: data-race full here -stdlib=libc++ env:RUN=deferred_task env:BROKEN=1
// case: clean full -D_GLIBCXX_USE_CXX11_ABI=0 -std=c++17 env:RUN=copies_of_a_string
#include <atomic>
#include <chrono>
#include <filesystem>
#include <future>
#include <iostream>
#include <locale>
#include <mutex>
#include <sstream>
#include <stdexcept>
#if __cplusplus >= 202002
#include <barrier>
#endif
#if __has_include(<memory_resource>)
#include <memory_resource>
#endif

#include "../support/scenario.h"

// Another thread uses and destroys a copy, and then this one lets go of the last by `drop`.
template <class T>
static void share(T original, void (*use)(T&), void (*drop)(T&)) {
  static T *mine, *copy;
  static void (*use_it)(T&), (*drop_it)(T&);
  mine = &original, copy = new T(original), use_it = use, drop_it = drop;
  unordered([] { use_it(*copy), delete copy; }, [] { drop_it(*mine); });
}

struct Facet : std::locale::facet {
  static inline std::locale::id id;
  int value = 1;
};

SCENARIO(copies_of_an_error) {
  share<std::runtime_error>(
      std::runtime_error("text"), [](auto& error) { KEEP(strlen(error.what())); },
      [](auto& error) { error = std::runtime_error("other"); });
}

SCENARIO(copies_of_a_locale) {
  share<std::locale>(
      std::locale(std::locale(), new Facet),
      [](auto& locale) { KEEP(std::use_facet<Facet>(locale).value); },
      [](auto& locale) { locale = std::locale(); });
}

SCENARIO(copies_of_an_exception_pointer) {
  const auto read = [](std::exception_ptr& pointer) {
    try {
      std::rethrow_exception(pointer);
    } catch (const std::exception& error) {
      KEEP(strlen(error.what()));
    }
  };
  share<std::exception_ptr>(std::make_exception_ptr(std::logic_error("text")), read,
                            [](auto& pointer) { pointer = nullptr; });
}

SCENARIO(copies_of_a_directory_iterator) {
  using Iterator = std::filesystem::recursive_directory_iterator;
  share<Iterator>(
      Iterator("."), [](auto& each) { KEEP(strlen(each->path().c_str())); },
      [](auto& each) { each = Iterator(); });
}

SCENARIO(copies_of_a_string) {
  share<std::string>(
      std::string(100, 'x'), [](auto& text) { KEEP(text.c_str()[5]); },
      [](auto& text) { std::string().swap(text); });
}

ORDERING(new_handler, , std::set_new_handler(abort), CHECK(std::get_new_handler() == abort))
ORDERING(terminate_handler, , std::set_terminate(abort), CHECK(std::get_terminate() == abort))

#if __has_include(<memory_resource>)
ORDERING(default_resource, , std::pmr::set_default_resource(std::pmr::null_memory_resource()),
         CHECK(std::pmr::set_default_resource(nullptr) == std::pmr::null_memory_resource()))
#endif

static std::once_flag once;
ORDERING(once, , std::call_once(once, [] {}), std::call_once(once, abort))

#if __cplusplus >= 202002
static std::barrier<> both(2);
ORDERING(barrier, , (void)both.arrive(1), both.arrive_and_wait())

static std::atomic<int> whose;
static int data_waiting;

static void play(int me) {
  const auto order = broken ? std::memory_order_relaxed : std::memory_order_seq_cst;
  for (int i = 0; i < 2000; ++i) {
    whose.wait(1 - me, order);
    ++data_waiting;
    whose.store(1 - me, order);
    whose.notify_one();
  }
}
SCENARIO(waiting) {
  const pthread_t other = start([] { play(1); });
  play(0);
  join(other);
}
#endif

#if __cpp_lib_chrono >= 201907
static void use_time_zone() {
  const std::chrono::time_zone* zone = std::chrono::locate_zone("Europe/Paris");
  KEEP(zone->name()[0] + zone->get_info(std::chrono::system_clock::now()).abbrev[0]);
}
SCENARIO(time_zones) { unordered(use_time_zone, use_time_zone); }
#endif

static std::ostringstream log_text("", std::ios::ate), numbers;
static std::istringstream input("1 2 3");
static std::string name = "some";
static int first, second;

CONFLICT(text_output, log_text << "one", log_text << "two")
CONFLICT(number_output, numbers << 1.5, numbers << 2)
CONFLICT(input, input >> first, input >> second)
CONFLICT(string, name.append(" more"), KEEP(name.size()))

static void print() { std::cout << "" << 1 << std::endl; }
SCENARIO(standard_output) { unordered(print, print); }

// Each thread has a stream of its own on it.
struct LockedBuffer : std::stringbuf {
  std::mutex lock;

  std::streamsize xsputn(const char* text, std::streamsize size) override {
    const std::lock_guard guard(lock);
    return std::stringbuf::xsputn(text, size);
  }
};

static LockedBuffer locked_buffer;

static void write_to_locked_buffer() { std::ostream(&locked_buffer).write("text", 4); }
SCENARIO(buffer_with_a_lock) { unordered(write_to_locked_buffer, write_to_locked_buffer); }

static long* cell;

SCENARIO(deferred_task) {
  cell = new long;
  unordered_if_broken([] { *cell = 1; },                                                  // HERE
                      [] { std::async(std::launch::deferred, [] { *cell = 2; }).get(); });  // HERE
  delete cell;
}
