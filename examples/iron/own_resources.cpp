// Anything with a handle can be entered in the ledger, and must then be released exactly once.
// case: clean
// case: leak here -DCOMMITS=0
// case: bad-free -DCOMMITS=2
#include <viewsan/resources.hpp>

#ifndef COMMITS
#define COMMITS 1
#endif

struct Database {
  void begin() { viewsan::acquired("transaction", this); }  // HERE
  void commit() { viewsan::released("transaction", this); }
};

int main() {
  Database database;
  database.begin();
  for (int i = 0; i < COMMITS; ++i) database.commit();
}
