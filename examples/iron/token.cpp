// A token is an exclusive right that is spent exactly once: here, the right to answer a request.
// case: clean
// case: leak -DANSWERS=0
// case: permission -DANSWERS=2
#include <viewsan/resources.hpp>

#ifndef ANSWERS
#define ANSWERS 1
#endif

struct Request {
  viewsan::Token may_answer{"answer", this};
  void answer() { may_answer.spend(); }
};

int main() {
  Request request;
  for (int i = 0; i < ANSWERS; ++i) request.answer();
}
