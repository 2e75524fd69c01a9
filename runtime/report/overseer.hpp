// Takes the place of the usual reporting and ending on the threads of an explored execution.
#pragma once

#include "report/finding.hpp"

namespace viewsan::rt {

class Overseer {
 public:
  virtual ~Overseer() = default;

  // These come inside a section. A finding that is suppressed never comes.
  virtual void found(const Finding& finding) = 0;
  // Neither of these returns.
  virtual void halted() = 0;
  virtual void exiting(int status) = 0;

  // Gives the other threads this long, by the execution's clock.
  virtual void sleep_at_exit(int milliseconds) = 0;
};

extern VIEWSAN_TLS Overseer* overseer;

}  // namespace viewsan::rt
