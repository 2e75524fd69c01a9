#include "checks/globals.hpp"

#include <vector>

#include "base/lock.hpp"
#include "shadow/lifetime.hpp"

namespace viewsan::rt {
namespace {

using Table = std::span<const contract::Global>;

constinit Lock tables_lock;
constinit std::vector<Table> tables;

Range with_red_zones(const contract::Global& global) {
  return {address_of(global.begin) - global.left,
          address_of(global.begin) + global.size + global.right};
}

}  // namespace

void add_globals(Table table) {
  const std::lock_guard guard(tables_lock);
  if (std::ranges::count(tables, table.data(), &Table::data) != 0) return;
  tables.push_back(table);
  for (const contract::Global& global : table) {
    const Range own = Range::of(global.begin, global.size);
    forbid_range({with_red_zones(global).begin, own.begin});
    forbid_range({own.end, with_red_zones(global).end});
  }
}

void forget_globals(Range module) {
  const std::lock_guard guard(tables_lock);
  std::erase_if(tables, [&](Table table) { return module.contains(address_of(table.data())); });
}

std::optional<contract::Global> global_around(Address address) {
  const std::lock_guard guard(tables_lock);
  for (const Table table : tables) {
    for (const contract::Global& global : table) {
      if (with_red_zones(global).contains(address)) return global;
    }
  }
  return std::nullopt;
}

}  // namespace viewsan::rt
