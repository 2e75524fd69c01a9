// libstdc++ links the nodes of lists and trees in its prebuilt part, and keeps the members of
// `std::string` there before C++20. Their accesses are checked all the same.
// case: clean -std=c++17
// case: data-race -std=c++17 env:BROKEN=1 env:RUN=splice
// case: data-race -std=c++17 env:BROKEN=1 env:RUN=reverse
// case: data-race -std=c++17 env:BROKEN=1 env:RUN=step_and_insert
// case: data-race -std=c++17 env:BROKEN=1 env:RUN=find_and_erase
// case: data-race -std=c++17 env:BROKEN=1 env:RUN=append
// case: use-after-free -std=c++17 env:RUN=step_from_erased_node
#include <algorithm>
#include <list>
#include <set>
#include <string>
#include <vector>

#include "../support/scenario.h"

static std::list<int> by_age{1, 2, 3, 4};
static const auto first = by_age.begin(), second = std::next(first);
CONFLICT(splice, by_age.splice(by_age.end(), by_age, first),
         by_age.splice(by_age.end(), by_age, second))
CONFLICT(reverse, by_age.reverse(), KEEP(by_age.front()))

static std::set<int> keys{10, 20, 30};
static const auto last = keys.find(30);
CONFLICT(step_and_insert, KEEP(std::next(last) == keys.end()), keys.insert(40))
CONFLICT(find_and_erase, keys.erase(keys.begin()), KEEP(keys.count(5)))

static std::string text = "some";
CONFLICT(append, text.append(" more"), KEEP(text.size()))

ALONE(step_from_erased_node) {
  const auto node = keys.begin();
  keys.erase(node);
  KEEP(&*std::next(node));
}

// The number of black nodes on each path down.
static int black_height(const std::_Rb_tree_node_base* node, const std::_Rb_tree_node_base* parent) {
  if (node == nullptr) return 0;
  CHECK(node->_M_parent == parent);
  CHECK(node->_M_color == std::_S_black || parent->_M_color == std::_S_black);
  const int height = black_height(node->_M_left, node);
  CHECK(height == black_height(node->_M_right, node));
  return height + (node->_M_color == std::_S_black);
}

template <class Container>
static void check_holds(const Container& container, const std::vector<int>& expected) {
  CHECK(std::equal(container.begin(), container.end(), expected.begin(), expected.end()));
  CHECK(std::equal(container.rbegin(), container.rend(), expected.rbegin(), expected.rend()));
}

SCENARIO(trees_stay_sorted_and_balanced) {
  std::set<int> tree;
  std::vector<int> sorted;
  for (int step = 0; step < 6000; ++step) {
    const int key = rand() % (step < 1000 ? 4 : 100);
    const auto place = std::lower_bound(sorted.begin(), sorted.end(), key);
    tree.erase(key) != 0 ? sorted.erase(place) : (tree.insert(key), sorted.insert(place, key));
    check_holds(tree, sorted);
    black_height(tree.end()._M_node->_M_parent, tree.end()._M_node);
  }
}

SCENARIO(lists_keep_their_order) {
  std::list<int> one{5, 3, 1}, other{4, 2}, empty;
  one.splice(std::next(one.begin()), other);
  check_holds(one, {5, 4, 2, 3, 1});
  one.swap(empty);
  check_holds(one, {});
  empty.sort();
  empty.reverse();
  empty.remove(3);
  other.push_front(9);
  other.swap(empty);
  check_holds(other, {5, 4, 2, 1});
  check_holds(empty, {9});
}
