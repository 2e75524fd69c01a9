#include "sync/sync.hpp"

#include "shadow/aliases.hpp"

namespace viewsan::rt {
namespace {

Range home_of_byte(Address address) { return Aliases::resolve({address, address + 1}); }

}  // namespace

void with_sync_in_block(Address address, SyncKind kind, VariableAction action) {
  const Range byte = home_of_byte(address);
  LockedBlock block(byte.begin);
  block.expand();
  if (SyncVariable* variable = variable_at(block, byte, kind)) action(*LockedVariable(*variable));
}

Faults use_primitive_in_block(const Access& access, Address address, VariableAction action) {
  const Range byte = home_of_byte(address);
  LockedBlock block(byte.begin);
  block.expand();
  bool is_recorded = false;
  if (SyncVariable* variable = variable_at(block, byte, SyncKind::primitive)) {
    const LockedVariable locked(*variable);
    action(*variable);
    is_recorded = try_record_in(*variable, block, access);
  }
  Faults faults;
  check_patch(access, block, {granules_of(byte), bytes_of(byte.begin, 1)}, faults, is_recorded);
  return faults;
}

void end_sync(Address address, SyncKind kind) {
  const Range byte = home_of_byte(address);
  LockedBlock block(byte.begin);
  for_each_variable(block, granules_of(byte), [&](SyncVariable& variable) {
    if (variable.key.load().plain() == VariableKey(byte, kind))
      end_variable(block, variable, nullptr);
  });
}

}  // namespace viewsan::rt
