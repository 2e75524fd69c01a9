// A LeakScope goes from nothing to nothing. Scopes nest, and a result can be handed out.
// case: clean
// case: leak here -DKEEPS_SCRATCH
// case: leak -DNO_HAND_OUT
#include <viewsan/resources.hpp>

int* scratch;  // Being reachable is no excuse within a scope.

int* square(int number) {
  const viewsan::LeakScope scope;
  scratch = new int(number);  // HERE
  int* result = new int(*scratch * *scratch);
#ifndef KEEPS_SCRATCH
  delete scratch;
#endif
#ifndef NO_HAND_OUT
  viewsan::hand_out(result);
#endif
  return result;
}

int main() {
  const viewsan::LeakScope scope;  // The result is now this scope's to give back.
  int* volatile result = square(3);
  delete result;
}
