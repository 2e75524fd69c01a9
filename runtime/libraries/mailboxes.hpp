// Stored views that are found by a value, such as the item of a queue, and not by an address.
// Values may share a mailbox, which can hide a race but not invent one.
//
// All of this but `begin_receiving` and `end_receiving` is used inside sections.
#pragma once

#include "shadow/faults.hpp"
#include "sync/sync.hpp"

namespace viewsan::rt::libraries {

// Keeps apart the several things that one value may stand for.
enum Topic : u8 { work, done, setup, owners, readers, grace_period, iteration, declared };

class Mailbox {
 public:
  static Mailbox& of(Address value, Topic topic);

  void send(Thread& thread);
  void receive(Thread& thread);

  // The library posts the message at some point in a call, perhaps after it has had the program
  // copy arguments. A thread that receives meanwhile is ordered after the whole of that call.
  void begin_sending(Thread& thread, const void* call);
  void end_sending(Thread& thread, const void* call);

  // The library may take the message at some point in a call, and then have the program destroy an
  // object. It is received only if an access within the call needs it.
  void begin_receiving();
  static void end_receiving();

  // Receives what the two kinds of call above still owe the thread. Returns whether that settles
  // the conflict.
  static bool catch_up(Thread& thread, const Conflict& conflict);

  // The end of a sending call, for those who received before it came.
  struct Promise;

 private:
  struct Sender {
    const void* call;
    ThreadId thread;
    std::shared_ptr<Promise> promise;
  };

  Lock lock_;
  StoredView stored_;
  std::vector<Sender> senders_;
};

}  // namespace viewsan::rt::libraries
