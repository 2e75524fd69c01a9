#include "gather.hpp"

#include "runtime_calls.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

bool is_known_at(const Value& value, const Instruction& place) {
  const auto* made = dyn_cast<Instruction>(&value);
  return made == nullptr || made->getParent() != place.getParent() || made->comesBefore(&place);
}

// An exploration may switch threads at a check, so that of a volatile access stays where it is.
void gather(const Run& run) {
  Instruction* place = nullptr;
  for (const auto& [access, extent] : run) {
    if (place == nullptr || access->before->isVolatile() || !is_known_at(*extent.base, *place) ||
        extent.base->getType()->getPointerAddressSpace() != 0) {
      place = access->before;
      continue;
    }
    if (!is_known_at(*access->address, *place)) {
      access->address = Builder(place, access->location).offset(extent.base, extent.begin);
    }
    access->before = place;
  }
}

}  // namespace

void gather_checks(const Function& function, Accesses& accesses) {
  const RunFinder finder(accesses);
  for (const BasicBlock& block : function) {
    for (const Run& run : finder.runs_in(block)) gather(run);
  }
}

}  // namespace viewsan::pass
