// What libc and the C++ library keep for themselves is no leak and no race, even to `strict`.
// case: clean leaks=strict
// case: leak here leaks=strict env:BROKEN=1
// expect: 1 report$
// case: clean leaks=strict full -stdlib=libc++
#include <dlfcn.h>
#include <iconv.h>
#include <pwd.h>

#include <clocale>
#include <fstream>
#include <future>
#include <iomanip>
#include <iostream>
#include <locale>
#include <map>
#include <sstream>

#include "../support/scenario.h"

static void use_the_libraries() {
  std::ostringstream text;
  text.imbue(std::locale("C.UTF-8"));
  text << 1.5 << std::setw(8) << 1000 << std::boolalpha << true;
  std::cout << text.str() << ' ' << 2 << std::endl;
  std::ofstream("/dev/null") << text.str();
  passwd entry{}, *found = nullptr;
  char buffer[4096];
  getpwnam_r("root", &entry, buffer, sizeof buffer, &found);
  CHECK(dlopen("no such library", RTLD_NOW) == nullptr && dlerror() != nullptr);
  iconv_close(iconv_open("UTF-16", "UTF-8"));
  const time_t now = time(nullptr);
  tm fields{};
  localtime_r(&now, &fields);
  static const std::map<int, std::string>* table = new std::map<int, std::string>{{1, text.str()}};
  thread_local std::string name(100, 'x');
  try {
    KEEP(&table->at(name.size()));
  } catch (const std::out_of_range&) {
  }
}

static int* volatile kept;

SCENARIO(ordinary) {
  setlocale(LC_ALL, "C.UTF-8");
  setenv("ANY", "value", 1);
  KEEP(getpwnam("root"));
  std::locale::global(std::locale("C.UTF-8"));
  unordered(use_the_libraries, use_the_libraries);
  std::async(std::launch::async, [] {
    use_the_libraries();
    if (broken) kept = new int;  // HERE
  }).get();
  std::ios::sync_with_stdio(false);
  std::cout << "unsynchronised" << std::endl;
}
