#include "libraries/binding/declared.hpp"

#include <unwind.h>

#include <unordered_map>

#include "base/options.hpp"
#include "checks/kernel_buffers.hpp"
#include "libraries/dynamic_section.hpp"
#include "libraries/mailboxes.hpp"
#include "report/suppressions.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::libraries {
namespace {

// Nothing tells how many arguments a function takes.
constexpr Size kMostStackBytes = 1024;

Mailbox& mailbox_of(const Use& use) { return Mailbox::of(use.call.stub().library, declared); }

void enters(const Use& use) {
  observe([&](Thread& thread) { mailbox_of(use).send(thread); });
}

void leaves(const Use& use) {
  observe([&](Thread& thread) { mailbox_of(use).receive(thread); });
}

// A fiber's stack may end just above the call.
[[gnu::noinline]] Size stack_words_of(const Call& call) {
  Range words{call.stack_arguments(), call.stack_arguments() + kMostStackBytes};
  const Address page_end = round_down(words.begin, kPageSize) + kPageSize;
  const KeepErrno keep_errno;
  const Thread* thread = current_thread;
  const bool is_whole = words.end <= page_end ||
                        (thread != nullptr && (thread->machine_stack & words) == words) ||
                        is_readable({page_end, page_end + 1});
  if (!is_whole) words.end = page_end;
  return words.size() / sizeof(Address);
}

void forward_whole(Call& call) { call.forward(stack_words_of(call)); }

constexpr Row kCallback{"", {before(leaves, kNothing), after(enters, kNothing)}, forward_whole};

bool is_checked_function(Address address) {
  const std::optional<LinkMap> map = LinkMap::at(address);
  if (!map || address_of(_Unwind_FindEnclosingFunction(pointer_to(address + 1))) != address) {
    return false;
  }
  static constinit Lock lock;
  const std::lock_guard guard(lock);
  static std::unordered_map<Address, bool> answers;
  const auto [answer, is_new] = answers.try_emplace(address);
  if (is_new) answer->second = DynamicSection(*map).is_checked();
  return answer->second;
}

// A function that the program passes runs outside the library, on whichever thread calls it.
void follows_functions(const Use& use) {
  observe([&](Thread&) {
    for (Size index = 0; index < Operand::kResult; ++index) {
      const Address value = use.call.argument(index);
      if (!is_checked_function(value)) continue;
      use.call.replace_argument(index,
                                address_of_stub({value, &kCallback, use.call.stub().library}));
    }
  });
}

}  // namespace

constinit const Row kDeclaredFunction{
    "*",
    {before(follows_functions, kNothing), before(enters, kNothing), after(leaves, kNothing)},
    forward_whole};

bool is_declared(std::string_view file_name) {
  return std::ranges::any_of(options().ordered_by, [&](std::string_view pattern) {
    return matches_pattern(pattern.substr(pattern.rfind('/') + 1), file_name);
  });
}

}  // namespace viewsan::rt::libraries
