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
  SyncVariable* variable = variable_at(block, byte, SyncKind::primitive);
  const Patch patch{granules_of(byte), bytes_of(byte.begin, 1)};
  Faults faults;
  check_patch(access, block, patch, faults, variable != nullptr);
  if (variable == nullptr) return faults;
  const bool is_recorded = [&] {
    const LockedVariable locked(*variable);
    action(*variable);
    return try_record_in(*variable, block, access);
  }();
  if (Faults again; !is_recorded) check_patch(access, block, patch, again);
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
