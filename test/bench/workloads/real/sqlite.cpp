// usage: sqlite ROWS
//
// Four threads each fill, index and query a database of their own, with prices that they look up
// through one connection that they share. All the databases are in memory.
#include "../workers.h"
#include "sqlite3.h"

void check(bool succeeded, sqlite3* database) {
  if (succeeded) return;
  std::fprintf(stderr, "%s\n", sqlite3_errmsg(database));
  std::exit(1);
}

void execute(sqlite3* database, const char* sql) {
  check(sqlite3_exec(database, sql, nullptr, nullptr, nullptr) == SQLITE_OK, database);
}

sqlite3* create(const char* schema) {
  sqlite3* database;
  const int status = sqlite3_open(":memory:", &database);
  check(status == SQLITE_OK, database);
  execute(database, schema);
  return database;
}

class Statement {
 public:
  Statement(sqlite3* database, const char* sql) : database_(database) {
    check(sqlite3_prepare_v2(database, sql, -1, &statement_, nullptr) == SQLITE_OK, database);
  }
  ~Statement() { sqlite3_finalize(statement_); }

  // Returns the sum of the first column.
  std::uint64_t run(std::initializer_list<std::uint64_t> values = {}) {
    int index = 0, status;
    for (auto value : values) sqlite3_bind_int64(statement_, ++index, value);
    std::uint64_t sum = 0;
    while ((status = sqlite3_step(statement_)) == SQLITE_ROW) sum += sqlite3_column_int64(statement_, 0);
    check(status == SQLITE_DONE, database_);
    sqlite3_reset(statement_);
    return sum;
  }

 private:
  sqlite3* database_;
  sqlite3_stmt* statement_;
};

std::uint64_t trade(sqlite3* catalogue, sqlite3* own, int rows, Random random) {
  Statement price(catalogue, "SELECT price FROM items WHERE id = ?");
  Statement insert(own, "INSERT INTO orders VALUES (NULL, 'customer ' || ?, ?)");
  Statement spent(own, "SELECT sum(price) FROM orders WHERE customer = 'customer ' || ?");
  execute(own, "BEGIN");
  for (int i = 0; i < rows; ++i) insert.run({random() % 2000, price.run({random() % 5000 + 1})});
  execute(own, "UPDATE orders SET price = price + 1 WHERE customer LIKE '%7'; COMMIT");
  std::uint64_t sum = 0;
  for (int i = 0; i < rows / 10; ++i) sum += spent.run({random() % 2000});
  return sum + Statement(own, "SELECT count(*) FROM orders GROUP BY price ORDER BY 1 LIMIT 99").run();
}

int main(int, char** argv) {
  sqlite3* catalogue = create(
      "CREATE TABLE items(id INTEGER PRIMARY KEY, price);"
      "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000)"
      "INSERT INTO items SELECT i, i * 7919 % 1000 FROM n");
  print_sum_of_workers(4, [&](std::uint64_t thread) {
    sqlite3* own = create(
        "CREATE TABLE orders(id INTEGER PRIMARY KEY, customer TEXT, price);"
        "CREATE INDEX by_customer ON orders(customer)");
    const std::uint64_t sum = trade(catalogue, own, std::atoi(argv[1]), Random{thread});
    sqlite3_close(own);
    return sum;
  });
  sqlite3_close(catalogue);
}
