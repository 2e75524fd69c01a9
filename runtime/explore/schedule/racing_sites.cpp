#include "explore/schedule/racing_sites.hpp"

#include <boost/crc.hpp>

#include "base/modules.hpp"
#include "threads/gate.hpp"

namespace viewsan::rt::explore {

void RacingSites::adopt(std::span<const Fingerprint> known) {
  if (known_.empty() != known.empty()) known.empty() ? Gate::let_go() : Gate::hold_all();
  known_.assign(known.begin(), known.end());
}

void RacingSites::note(Address code_address, Record& record) {
  if (code_address == 0 || contain(code_address)) return;
  const Fingerprint site = fingerprint_of(code_address);
  if (!record.racing_sites.is_full() && std::ranges::count(record.racing_sites, site) == 0) {
    record.racing_sites.add(site);
  }
}

Fingerprint RacingSites::fingerprint_of(Address code_address) {
  const auto [entry, is_new] = fingerprints_.try_emplace(code_address);
  if (!is_new) return entry->second;
  const Module module = module_at(code_address).value_or(Module());
  const Address place[] = {code_address - module.bias, module.extent.size()};
  boost::crc_32_type crc;
  crc.process_bytes(place, sizeof place);
  return entry->second = crc.checksum();
}

}  // namespace viewsan::rt::explore
