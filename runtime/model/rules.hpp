// The two memory models: how atomic operations move views.
//
// `CxxModel` is RC11 with C++20's release sequences. `CosmoModel` follows the rules mem-at-Read,
// mem-at-Write and mem-at-Read-Write of "Cosmo: A Concurrent Separation Logic for Multicore OCaml"
// (Mével, Jourdan and Pottier, 2020). It departs from the paper in that an atomic starts with the
// empty view, because initialising one is a plain write in C++.
#pragma once

#include <viewsan/contract.hpp>

#include "model/thread_views.hpp"

namespace viewsan::rt {

using contract::Order;

constexpr bool acquires(Order order) { return order != Order::relaxed && order != Order::release; }
constexpr bool releases(Order order) { return order >= Order::release; }

// A read-modify-write is a `load` and then an `update`. A failed compare-and-swap is a `load`.
struct CxxModel {
  static constexpr bool kStoresAcquire = false;
  static constexpr Order executed_as(Order order) { return order; }

  static void load(ThreadViews& thread, const StoredView& stored, Order order) {
    acquires(order) ? thread.acquire(stored) : thread.keep_for_acquire_fence(stored);
  }

  // A store ends the release sequence, even one that its own thread began.
  static void store(ThreadViews& thread, StoredView& stored, Order order) {
    releases(order) ? thread.release_alone(stored) : thread.release_fenced_alone(stored);
  }

  // An update of any order continues the release sequence.
  static void update(ThreadViews& thread, StoredView& stored, Order order) {
    releases(order) ? thread.release_into(stored) : thread.release_fenced_into(stored);
  }

  // seq_cst limits what loads may read. It moves no view beyond what acq_rel does.
  static void fence(ThreadViews& thread, Order order) {
    if (acquires(order)) thread.acquire_fence();
    if (releases(order)) thread.release_fence();
  }
};

struct CosmoModel {
  static constexpr bool kStoresAcquire = true;
  static constexpr Order executed_as(Order /*order*/) { return Order::seq_cst; }

  static void load(ThreadViews& thread, const StoredView& stored, Order /*order*/) {
    thread.acquire(stored);
  }

  // The thread's view and the stored view both become their join.
  static void store(ThreadViews& thread, StoredView& stored, Order /*order*/) {
    thread.acquire(stored);
    thread.release_alone(stored);
  }

  static void update(ThreadViews& thread, StoredView& stored, Order order) {
    store(thread, stored, order);
  }

  // Every access is already as strong as a fence could make it.
  static void fence(ThreadViews& /*thread*/, Order /*order*/) {}
};

}  // namespace viewsan::rt
