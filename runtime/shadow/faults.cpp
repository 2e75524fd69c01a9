#include "shadow/faults.hpp"

#include "shadow/sites.hpp"

namespace viewsan::rt {

void Faults::note(Address block, Record earlier, Patch patch) {
  const Site mixed = earlier.site;
  for (Bytes bytes = earlier.bytes & patch.bytes; bytes != 0; bytes &= bytes - 1) {
    const Address byte = block + Patch{patch.granules, bytes}.first_offset();
    earlier.site = sites.at_byte(mixed, byte);
    const auto same_site = [&](const Conflict& known) {
      return known.earlier.site == earlier.site;
    };
    if (std::ranges::none_of(conflicts, same_site)) conflicts.push_back({earlier, byte});
  }
}

}  // namespace viewsan::rt
