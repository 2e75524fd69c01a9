#include "sync/store_image.hpp"

#include "shadow/aliases.hpp"
#include "shadow/variable.hpp"

namespace viewsan::rt {
namespace {

// Calls `look` with the atomic's variable, if it has one.
template <class Look>
void look_at(Range atomic, Look look) {
  const Range piece = Aliases::resolve(atomic);
  const LockedBlock block(piece.begin);
  for_each_variable(block, granules_of(piece), [&](SyncVariable& variable) {
    if (variable.key.load().plain() == VariableKey(piece, SyncKind::atomic))
      look(*LockedVariable(variable));
  });
}

}  // namespace

u64 latest_store_identity(Range atomic) {
  u64 identity = 0;
  look_at(atomic, [&](const SyncVariable& variable) { identity = variable.note; });
  return identity;
}

void read_store_image(Range atomic, StoreImage& image) {
  image.identity = 0;
  image.stored.clear();
  look_at(atomic, [&](const SyncVariable& variable) {
    image.identity = variable.note;
    image.stored = variable.stored;
  });
}

void write_store_image(Range atomic, const StoreImage& image) {
  const Range piece = Aliases::resolve(atomic);
  LockedBlock block(piece.begin);
  block.expand();
  if (SyncVariable* variable = variable_at(block, piece, SyncKind::atomic)) {
    const LockedVariable locked(*variable);
    variable->stored = image.stored;
    variable->note = image.identity;
  }
}

}  // namespace viewsan::rt
