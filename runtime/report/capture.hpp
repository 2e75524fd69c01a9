// Copies of reports for a test framework. The program fetches them when it is ready, because its
// code cannot run inside the runtime.
#pragma once

#include <deque>
#include <optional>
#include <set>
#include <string>

#include "report/finding.hpp"

namespace viewsan::rt {

struct CapturedReport {
  std::string kind;
  std::string text;
  std::string file;
  int line = 0;
};

// Open from its construction to its destruction.
class Capture {
 public:
  explicit Capture(std::optional<Kind> expected);
  Capture(const Capture&) = delete;
  ~Capture();

  // Null past the last one. A report stays where it is while others arrive.
  const CapturedReport* at(Size index) const;

 private:
  friend bool give_to_captures(const Finding& finding, const std::string& identity);
  void keep(const Finding& finding, const std::string& identity);

  std::optional<Kind> expected_;
  std::set<std::string> identities_;
  std::deque<CapturedReport> reports_;
};

// Returns whether a capture expected the finding. The newest such is then the only one to get it.
bool give_to_captures(const Finding& finding, const std::string& identity);

}  // namespace viewsan::rt
