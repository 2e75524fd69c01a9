#include "threads/stack_depot.hpp"

#include <array>

#include "base/lock.hpp"
#include "base/log.hpp"
#include "report/symbolizer.hpp"

namespace viewsan::rt {
namespace {

struct Node {
  Address code_address;
  StackId callers;
  StackId sibling;
  std::atomic<StackId> first_child;
};

constexpr StackId kMostDeepStacks = 1U << 25;
constexpr StackId kMostStacks = 2 * kMostDeepStacks;  // The rest is for stacks of one frame.
constexpr unsigned kCacheBits = 14;

constinit Node* nodes = nullptr;
constinit StackId node_count = 1;
constinit Lock depot_lock;
constinit std::array<std::atomic<StackId>, 1U << kCacheBits> recent;

StackId find(StackId callers, Address code_address) {
  StackId child = nodes[callers].first_child.load(std::memory_order_acquire);
  while (child != kEmptyStack && nodes[child].code_address != code_address) {
    child = nodes[child].sibling;
  }
  return child;
}

StackId insert(StackId callers, Address code_address) {
  const std::lock_guard guard(depot_lock);
  if (node_count == kMostDeepStacks) {
    warn("more than 33 million distinct stacks; new ones will show their innermost call only");
    ++node_count;
  }
  if (node_count > kMostDeepStacks) callers = kEmptyStack;
  if (const StackId found = find(callers, code_address)) return found;
  if (node_count == kMostStacks) fatal("more than 33 million distinct call sites");
  Node& node = nodes[node_count];
  node.code_address = code_address;
  node.callers = callers;
  node.sibling = nodes[callers].first_child;
  nodes[callers].first_child.store(node_count, std::memory_order_release);
  return node_count++;
}

[[gnu::noinline]] StackId look_up(StackId callers, Address code_address,
                                  std::atomic<StackId>& cached) {
  StackId stack = find(callers, code_address);
  if (stack == kEmptyStack) stack = insert(callers, code_address);
  cached.store(stack, std::memory_order_release);
  return stack;
}

}  // namespace

void init_stack_depot() { nodes = reserve_array<Node>(kMostStacks, "stacks"); }

// Most stacks go on in one or two ways, and those lie near by. The cache is for the others.
StackId extend_stack(StackId callers, Address code_address) {
  StackId child = nodes[callers].first_child.load(std::memory_order_acquire);
  for (int tried = 0; tried < 2 && child != kEmptyStack; ++tried, child = nodes[child].sibling) {
    if (nodes[child].code_address == code_address) return child;
  }
  const u64 hash = (code_address + (u64{callers} << 32)) * 0x9E3779B97F4A7C15;
  std::atomic<StackId>& cached = recent[hash >> (64 - kCacheBits)];
  const StackId stack = cached.load(std::memory_order_acquire);
  if (nodes[stack].code_address == code_address && nodes[stack].callers == callers) return stack;
  return look_up(callers, code_address, cached);
}

std::vector<Address> code_addresses(StackId stack) {
  std::vector<Address> addresses;
  for (; stack != kEmptyStack && addresses.size() < kMostFrames; stack = nodes[stack].callers) {
    addresses.push_back(nodes[stack].code_address);
  }
  return addresses;
}

Address innermost_address(StackId stack) { return nodes[stack].code_address; }

}  // namespace viewsan::rt
