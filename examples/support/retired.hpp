// Objects that are out of a structure, but that another thread may still be reading.
#pragma once

#include <utility>

#include "mistakes.hpp"

struct Retirable {
  virtual ~Retirable() = default;
  Retirable* next_retired = nullptr;
};

class RetiredList {
 public:
  ~RetiredList() {
    sweep(take(), [](Retirable*) { return true; });
  }

  void add(Retirable* object) {
    object->next_retired = head_.load(relaxed);
    while (!head_.compare_exchange_weak(object->next_retired, object, release, relaxed)) {}
  }

  Retirable* take() { return head_.exchange(nullptr, acquire); }

  // Frees those of the objects taken that are out of use, and puts the others back.
  void sweep(Retirable* taken, auto is_unused) {
    while (taken != nullptr) {
      Retirable* object = std::exchange(taken, taken->next_retired);
      is_unused(object) ? delete object : add(object);
    }
  }

 private:
  std::atomic<Retirable*> head_ = nullptr;
};
