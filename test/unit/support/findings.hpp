// A finding with every part filled in.
#pragma once

#include "report/finding.hpp"

namespace viewsan::rt::test {

inline Finding mailbox_race() {
  const auto at = [](const char* function, int line, int column, Address offset) {
    return Frame{function, "/src/mailbox.cpp", line, column, "/bin/mailbox", offset};
  };
  const Stack write{at("send(int)", 9, 13, 0x20), at("main::$_0::operator()()", 8, 22, 0x30)};
  return {
      .headline = "data race on 'payload' (4 bytes, global)",
      .global = "payload",
      .steps = {{"Read", {}, {at("main", 17, 14, 0x10)}},
                {"Write that it has not seen,", {1, "", {at("start()", 8, 3, 0x40)}}, write}},
      .sites = 2,
      .history = {{HistoryEntry::Type::initial_value, 0, {}, true},
                  {HistoryEntry::Type::write, 1, write, false}},
      .hint = Hint{"the main thread read 'ready'.", "Make the store release and the load acquire."},
  };
}

}  // namespace viewsan::rt::test
