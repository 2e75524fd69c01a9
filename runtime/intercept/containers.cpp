// libstdc++ keeps the code that links the nodes of lists and trees in its prebuilt part. These take
// its place, and check each link that they touch. The headers fix the layouts.
#include "intercept/table.hpp"

namespace viewsan::rt {
namespace {

class Links {
 public:
  explicit Links(Caller caller) : call_(caller) {}

 protected:
  template <class T>
  T get(const T& field) const {
    call_.reads(&field);
    return field;
  }
  template <class T>
  void set(T& field, std::type_identity_t<T> value) const {
    call_.writes(&field);
    field = value;
  }

 private:
  Call call_;
};

struct ListNode {
  ListNode* next;
  ListNode* previous;
};

// A ring, of which one node is the list's head.
class List : Links {
 public:
  using Links::Links;

  void insert(ListNode* node, ListNode* position) const {
    link(get(position->previous), node);
    link(node, position);
  }

  void remove(ListNode* node) const { link(get(node->previous), get(node->next)); }

  void splice(ListNode* position, ListNode* first, ListNode* end) const {
    if (position == end) return;
    ListNode* const last = get(end->previous);
    ListNode* const before_position = get(position->previous);
    link(get(first->previous), end);
    link(before_position, first);
    link(last, position);
  }

  void reverse(ListNode* head) const {
    ListNode* node = head;
    do {
      ListNode* const next = get(node->next);
      set(node->next, node->previous);
      set(node->previous, next);
      node = next;
    } while (node != head);
  }

  void swap(ListNode* one, ListNode* other) const {
    const ListNode ends_of_one{get(one->next), get(one->previous)};
    const ListNode ends_of_other{get(other->next), get(other->previous)};
    if (ends_of_one.next == one && ends_of_other.next == other) return;
    adopt(one, ends_of_other, other);
    adopt(other, ends_of_one, one);
  }

 private:
  void link(ListNode* before, ListNode* after) const {
    set(before->next, after);
    set(after->previous, before);
  }

  void adopt(ListNode* head, ListNode ends, const ListNode* former_head) const {
    if (ends.next == former_head) return link(head, head);
    link(head, ends.next);
    link(ends.previous, head);
  }
};

enum class Color : int { red, black };

struct TreeNode {
  Color color;
  TreeNode* parent;
  std::array<TreeNode*, 2> children;
};

using Side = bool;
constexpr Side kLeft = false;
constexpr Side kRight = true;

// A red-black tree. Its header is the root's parent, and is red. The header's own parent is the
// root, and its children are the first and the last node.
//
// Whoever changes a tree writes its count of nodes too, in code that is checked. So the reads that
// a change makes could find no further race, and are left unchecked.
class Tree : Links {
 public:
  using Links::Links;

  TreeNode* step(TreeNode* node, Side side) const {
    if (side == kLeft && is_header(node)) return get(node->children[kRight]);
    if (TreeNode* child = get(node->children[side])) return outermost(child, !side);
    for (;;) {
      TreeNode* const parent = get(node->parent);
      if (get(parent->children[side]) != node || is_header(parent)) return parent;
      node = parent;
    }
  }

  void insert(TreeNode* node, TreeNode* parent, Side side, TreeNode& header) const {
    set(*node, {Color::red, parent, {}});
    if (parent == &header) {
      set(header.parent, node);
      set(header.children, {node, node});
    } else {
      set(parent->children[side], node);
      if (header.children[side] == parent) set(header.children[side], node);
    }
    mend_after_insertion(node, header);
  }

  void remove(TreeNode* node, TreeNode& header) const {
    const auto [left, right] = get(node->children);
    for (const Side side : {kLeft, kRight}) {
      if (header.children[side] != node) continue;
      TreeNode* const inner = node->children[!side];
      set(header.children[side], inner != nullptr ? outermost(inner, side) : node->parent);
    }
    // The node whose place is given up. If that is the successor, it moves to the place of `node`.
    TreeNode* const leaving = left != nullptr && right != nullptr ? outermost(right, kLeft) : node;
    TreeNode* const child = leaving->children[leaving->children[kLeft] == nullptr];
    TreeNode* const parent = leaving->parent == node ? leaving : leaving->parent;
    const Color lost = leaving->color;
    replace(leaving, child, header);
    if (leaving != node) {
      replace(node, leaving, header);
      for (const Side side : {kLeft, kRight}) attach(leaving, side, node->children[side]);
      paint(leaving, node->color);
    }
    if (lost == Color::black) mend_after_removal(child, parent, header);
  }

 private:
  // Only the header and the root are their own grandparents, and the root is black.
  static bool is_header(const TreeNode* node) {
    return node->color == Color::red && (node->parent == nullptr || node->parent->parent == node);
  }
  static bool is_red(const TreeNode* node) { return node != nullptr && node->color == Color::red; }
  static Side side_of(const TreeNode* node) { return node->parent->children[kRight] == node; }

  TreeNode* outermost(TreeNode* node, Side side) const {
    while (TreeNode* child = get(node->children[side])) node = child;
    return node;
  }

  void paint(TreeNode* node, Color color) const {
    if (node->color != color) set(node->color, color);
  }

  void attach(TreeNode* parent, Side side, TreeNode* child) const {
    set(parent->children[side], child);
    if (child != nullptr) set(child->parent, parent);
  }

  void replace(TreeNode* old, TreeNode* node, TreeNode& header) const {
    if (old != header.parent) return attach(old->parent, side_of(old), node);
    set(header.parent, node);
    if (node != nullptr) set(node->parent, &header);
  }

  // The node becomes its parent's parent.
  void lift(TreeNode* node, TreeNode& header) const {
    TreeNode* const parent = node->parent;
    const Side side = side_of(node);
    replace(parent, node, header);
    attach(parent, side, node->children[!side]);
    attach(node, !side, parent);
  }

  void mend_after_insertion(TreeNode* node, TreeNode& header) const {
    while (node != header.parent && is_red(node->parent)) {
      TreeNode* parent = node->parent;
      TreeNode* const grandparent = parent->parent;
      TreeNode* const uncle = grandparent->children[!side_of(parent)];
      paint(grandparent, Color::red);
      if (!is_red(uncle)) {
        if (side_of(node) != side_of(parent)) lift(parent = node, header);
        paint(parent, Color::black);
        return lift(parent, header);
      }
      paint(parent, Color::black);
      paint(uncle, Color::black);
      node = grandparent;
    }
    paint(header.parent, Color::black);
  }

  // The paths through `node`, which may be null, lack one black node.
  void mend_after_removal(TreeNode* node, TreeNode* parent, TreeNode& header) const {
    while (node != header.parent && !is_red(node)) {
      const Side far = parent->children[kLeft] == node;
      TreeNode* sibling = parent->children[far];
      if (is_red(sibling)) {
        paint(sibling, Color::black);
        paint(parent, Color::red);
        lift(sibling, header);
        sibling = parent->children[far];
      }
      if (!is_red(sibling->children[kLeft]) && !is_red(sibling->children[kRight])) {
        paint(sibling, Color::red);
        node = std::exchange(parent, parent->parent);
        continue;
      }
      if (!is_red(sibling->children[far])) lift(sibling = sibling->children[!far], header);
      paint(sibling, parent->color);
      paint(parent, Color::black);
      paint(sibling->children[far], Color::black);
      return lift(sibling, header);
    }
    if (node != nullptr) paint(node, Color::black);
  }
};

}  // namespace

// clang-format off
VIEWSAN_REPLACE(void, _ZNSt8__detail15_List_node_base7_M_hookEPS0_,
                ListNode* node, ListNode* position) {
  List(Caller()).insert(node, position);
}
VIEWSAN_REPLACE(void, _ZNSt8__detail15_List_node_base9_M_unhookEv, ListNode* node) {
  List(Caller()).remove(node);
}
VIEWSAN_REPLACE(void, _ZNSt8__detail15_List_node_base11_M_transferEPS0_S1_,
                ListNode* position, ListNode* first, ListNode* end) {
  List(Caller()).splice(position, first, end);
}
VIEWSAN_REPLACE(void, _ZNSt8__detail15_List_node_base10_M_reverseEv, ListNode* head) {
  List(Caller()).reverse(head);
}
VIEWSAN_REPLACE(void, _ZNSt8__detail15_List_node_base4swapERS0_S1_,
                ListNode* one, ListNode* other) {
  List(Caller()).swap(one, other);
}

VIEWSAN_REPLACE(TreeNode*, _ZSt18_Rb_tree_incrementPSt18_Rb_tree_node_base, TreeNode* node) {
  return Tree(Caller()).step(node, kRight);
}
VIEWSAN_REPLACE(TreeNode*, _ZSt18_Rb_tree_decrementPSt18_Rb_tree_node_base, TreeNode* node) {
  return Tree(Caller()).step(node, kLeft);
}
VIEWSAN_ALIAS(_ZSt18_Rb_tree_incrementPKSt18_Rb_tree_node_base,
              _ZSt18_Rb_tree_incrementPSt18_Rb_tree_node_base);
VIEWSAN_ALIAS(_ZSt18_Rb_tree_decrementPKSt18_Rb_tree_node_base,
              _ZSt18_Rb_tree_decrementPSt18_Rb_tree_node_base);
VIEWSAN_REPLACE(void, _ZSt29_Rb_tree_insert_and_rebalancebPSt18_Rb_tree_node_baseS0_RS_,
                bool is_left, TreeNode* node, TreeNode* parent, TreeNode& header) {
  Tree(Caller()).insert(node, parent, is_left ? kLeft : kRight, header);
}
VIEWSAN_REPLACE(TreeNode*, _ZSt28_Rb_tree_rebalance_for_erasePSt18_Rb_tree_node_baseRS_,
                TreeNode* node, TreeNode& header) {
  Tree(Caller()).remove(node, header);
  return node;
}
// clang-format on

}  // namespace viewsan::rt
