// Michael's hazard pointers: a reader announces a node before it looks inside, and a node is freed
// only when nobody announces it.
#pragma once

#include "retired.hpp"

class HazardPointers {
 public:
  void retire(Retirable* node) {
    if (mistake("early_free")) return delete node;
    retired_.add(node);
    Retirable* taken = retired_.take();
    // With the fence in `Hazard::hold`: the reader sees the node gone, or this sees it announced.
    std::atomic_thread_fence(seq_cst);
    retired_.sweep(taken, [&](Retirable* each) {
      for (const auto& slot : slots_) {
        if (slot.load(acquire) == each) return false;
      }
      return true;
    });
  }

 private:
  friend class Hazard;

  // Two for each of three threads. Only read-modify-writes change a slot, so a scan acquires from
  // all who have had it.
  std::atomic<const void*> slots_[6] = {};
  RetiredList retired_;
};

class Hazard {
 public:
  explicit Hazard(HazardPointers& all) {
    for (std::size_t i = 0;; i = (i + 1) % std::size(all.slots_)) {
      slot_ = &all.slots_[i];
      const void* unclaimed = nullptr;
      if (slot_->compare_exchange_strong(unclaimed, slot_, relaxed)) return;
    }
  }
  Hazard(const Hazard&) = delete;
  ~Hazard() { slot_->exchange(nullptr, release); }

  // The caller must then make sure that the node is still in the structure.
  void hold(const Retirable* node) {
    slot_->exchange(node, release);
    std::atomic_thread_fence(unless("unfenced_hazard", seq_cst, acq_rel));
  }

  template <class Node>
  Node* protect(const std::atomic<Node*>& source) {
    for (Node* node = source.load(relaxed); node != nullptr;) {
      hold(node);
      if (Node* held = std::exchange(node, source.load(acquire)); held == node) return node;
    }
    return nullptr;
  }

 private:
  std::atomic<const void*>* slot_;
};
