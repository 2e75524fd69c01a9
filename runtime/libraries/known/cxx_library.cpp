// What libstdc++ and libc++ do in their prebuilt parts, and do not have libc do. These rows are for
// the calls that checked code makes. The counts that they hide are in
// intercept/hidden_references.def, and the links of their containers in intercept/containers.cpp.
#include "checks/memory.hpp"
#include "checks/signalling.hpp"
#include "libraries/effects.hpp"
#include "libraries/known/known.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::libraries {
namespace {

// Offsets that the inline functions fix.
struct StreamLayout {
  Size buffer;                  // In `basic_ios`.
  std::array<Size, 2> cursors;  // In `basic_streambuf`, for input and for output.
};

constexpr StreamLayout kGnu{232, {16, 40}};
constexpr StreamLayout kLlvm{40, {24, 48}};

Address word_at(Address address) { return *pointer_to<const volatile Address>(address); }

// A word of the object that the call changes has been written. A call that releases may have
// changed it under a lock of the object's own.
template <Size Count, class FindObject>
void check_changes(Call& call, const std::array<Size, Count>& offsets, FindObject find_object) {
  const Caller caller = call.caller();
  const Address object = CallStack::is_direct(caller.return_address()) ? find_object() : 0;
  if (object == 0) return call.forward();
  const u64 tag = __viewsan_thread.tag;
  std::array<Address, Count> before{};
  for (Size i = 0; i < Count; ++i) before[i] = word_at(object + offsets[i]);
  call.forward();
  if (__viewsan_thread.tag != tag || find_object() != object) return;
  for (Size i = 0; i < Count; ++i) {
    const Range word = Range::of(pointer_to(object + offsets[i]), sizeof(Address));
    if (word_at(word.begin) == before[i] || is_repeat<AccessKind::write>(word)) continue;
    observe([&](Thread& thread) { check_range(thread, word, AccessKind::write, caller.site()); });
  }
}

// The cursors of the standard streams never move. `basic_ios` is a virtual base, whose offset is
// the third word before the table of functions.
template <const StreamLayout& Layout>
void uses_stream(Call& call) {
  const Address stream = call.argument(0);
  check_changes(call, Layout.cursors, [&] {
    return word_at(stream + word_at(word_at(stream) - (3 * sizeof(Address))) + Layout.buffer);
  });
}

void uses_llvm_buffer(Call& call) {
  check_changes(call, kLlvm.cursors, [&] { return call.argument(0); });
}

void changes_llvm_string(Call& call) {
  check_changes(call, std::array<Size, 3>{0, 8, 16}, [&] { return call.argument(0); });
}

// Setting one of these synchronises with each later call that sets or gets it.
enum Setting : u8 { new_handler, terminate_handler, unexpected_handler, default_resource, count };

constinit std::array<Channel, Setting::count> settings;

void sets(const Use& use) {
  Channel& setting = settings[use.step.detail.number];
  observe([&](Thread& thread) { use.is_after ? setting.receive(thread) : setting.send(thread); });
}

void gets(const Use& use) {
  observe([&](Thread& thread) { settings[use.step.detail.number].receive(thread); });
}

// libc++ stores to the flag in its prebuilt part, and loads it inline.
void calls_once(Call& call) {
  struct Once {
    const void* flag;
    void* argument;
    void (*routine)(void*);
    Caller caller;
  };
  struct Attempt {
    const void* flag;
    bool gave_heap;
    ~Attempt() { initialiser_ending(flag, gave_heap); }
  };
  const Once once{pointer_to(call.argument(0)), pointer_to(call.argument(1)),
                  reinterpret_cast<void (*)(void*)>(call.argument(2)), call.caller()};
  void (*const run)(const Once*) = [](const Once* once) {
    const Attempt attempt{once->flag, initialiser_starting(once->flag, false, once->caller)};
    once->routine(once->argument);
  };
  call.replace_argument(1, address_of(&once));
  call.replace_argument(2, address_of(run));
  call.forward();
  initialiser_seen(once.flag);
}

// libstdc++ 16 returns the value that ended a wait, with a flag in the second word of the result.
// Without the flag, its header loads the value itself, where that is seen.
void waits(Call& call) {
  call.forward();
  call.replace_argument(2, 0);
}

constexpr Row kRows[] = {
    {.names = "_ZNSolsE* _ZNSo9_M_insertI* _ZNSo3putE* _ZNSo5writeE* _ZNSo5flushE* _ZNSo5seekpE* "
              "_ZNSirsE* _ZNSi10_M_extractI* _ZNSi3getE* _ZNSi7getlineE* _ZNSi4readE* "
              "_ZNSi8readsomeE* _ZNSi6ignoreE* _ZNSi7putbackE* _ZNSi5ungetE* _ZNSi5seekgE* "
              "_ZSt16__ostream_insertI* _ZSt17__istream_extract* _ZStlsI* _ZStrsI* _ZSt7getlineI* "
              "_ZSt2wsI* _ZSt4endlI* _ZSt4endsI* _ZSt5flushI* "
              "_ZNSt13basic_*streamIw*EElsE* _ZNSt13basic_*streamIw*EErsE* "
              "_ZNSt13basic_*streamIw*EE9_M_insertI* _ZNSt13basic_*streamIw*EE10_M_extractI* "
              "_ZNSt13basic_*streamIw*EE3putE* _ZNSt13basic_*streamIw*EE5writeE* "
              "_ZNSt13basic_*streamIw*EE3getE* _ZNSt13basic_*streamIw*EE7getlineE* "
              "_ZNSt13basic_*streamIw*EE4readE* _ZNSt13basic_*streamIw*EE6ignoreE*",
     .instead = uses_stream<kGnu>},
    {.names = "_ZNSt3__113basic_*streamI*EElsE* _ZNSt3__113basic_*streamI*EErsE* "
              "_ZNSt3__113basic_*streamI*EE3putE* _ZNSt3__113basic_*streamI*EE5writeE* "
              "_ZNSt3__113basic_*streamI*EE5flushE* _ZNSt3__113basic_*streamI*EE5seek* "
              "_ZNSt3__113basic_*streamI*EE3getE* _ZNSt3__113basic_*streamI*EE7getlineE* "
              "_ZNSt3__113basic_*streamI*EE4readE* _ZNSt3__113basic_*streamI*EE8readsomeE* "
              "_ZNSt3__113basic_*streamI*EE6ignoreE* _ZNSt3__113basic_*streamI*EE7putbackE* "
              "_ZNSt3__113basic_*streamI*EE5ungetE*",
     .instead = uses_stream<kLlvm>},
    {.names = "_ZNSt3__115basic_streambufI*EE6xsputnE* _ZNSt3__115basic_streambufI*EE6xsgetnE*",
     .instead = uses_llvm_buffer},
    {.names = "_ZNSt3__112basic_stringI*EE6appendE* _ZNSt3__112basic_stringI*EE9push_backE* "
              "_ZNSt3__112basic_stringI*assign* _ZNSt3__112basic_stringI*EEaSE* "
              "_ZNSt3__112basic_stringI*EE6insertE* _ZNSt3__112basic_stringI*erase* "
              "_ZNSt3__112basic_stringI*EE7replaceE* _ZNSt3__112basic_stringI*EE6resizeE* "
              "_ZNSt3__112basic_stringI*EE7reserveE*",
     .instead = changes_llvm_string},

    {"_ZSt15set_new_handler*", {around(sets, kNothing, new_handler)}},
    {"_ZSt15get_new_handlerv", {after(gets, kNothing, new_handler)}},
    {"_ZSt13set_terminate*", {around(sets, kNothing, terminate_handler)}},
    {"_ZSt13get_terminatev", {after(gets, kNothing, terminate_handler)}},
    {"_ZSt14set_unexpected*", {around(sets, kNothing, unexpected_handler)}},
    {"_ZSt14get_unexpectedv", {after(gets, kNothing, unexpected_handler)}},
    {"_ZNSt3pmr20set_default_resource* _ZNSt3__13pmr20set_default_resource*",
     {around(sets, kNothing, default_resource)}},
    {"_ZNSt3pmr20get_default_resourceEv _ZNSt3__13pmr20get_default_resourceEv",
     {after(gets, kNothing, default_resource)}},

    {.names = "_ZNSt3__111__call_onceE*", .instead = calls_once},
    // It returns true to the last thread that arrives.
    {"_ZNSt3__131__arrive_barrier_algorithm_baseE*",
     {before(releases, argument(0)), if_true(acquires, argument(0))}},
    {.names = "_ZNSt8__detail11__wait_implE*", .instead = waits},

    // The time zones are read in, and published, by whichever call needs them first.
    {"_ZNSt6chrono*_zone* _ZNKSt6chrono*_zone* _ZNSt6chrono*tzdb* _ZNKSt6chrono*tzdb* "
     "_ZNSt6chrono*leap_second* _ZNSt6chrono9gps_clock* _ZNSt6chrono9tai_clock*",
     {around(ignores_accesses, kNothing)}},
};

}  // namespace

std::span<const Row> cxx_library_rows() { return kRows; }

}  // namespace viewsan::rt::libraries
