#include "intercept/stand_in.hpp"

#include <span>

#include "base/log.hpp"

extern "C" viewsan::rt::RealFunction __start_viewsan_reals[], __stop_viewsan_reals[];
extern "C" viewsan::rt::StandIn __start_viewsan_stand_ins[], __stop_viewsan_stand_ins[];

namespace viewsan::rt {

void install_stand_ins() {
  static constinit Lock lock;
  static constinit bool are_installed = false;
  const Section section;
  const std::lock_guard guard(lock);
  if (std::exchange(are_installed, true)) return;
  for (StandIn& stand_in : std::span(__start_viewsan_stand_ins, __stop_viewsan_stand_ins)) {
    bool is_wrapped = false;
    for (RealFunction& real : std::span(__start_viewsan_reals, __stop_viewsan_reals)) {
      if (std::string_view(real.name) != stand_in.name) continue;
      is_wrapped = true;
      // An older C library may lack it.
      if (real.address == nullptr) continue;
      stand_in.real = reinterpret_cast<StandIn::Function*>(real.get());
      real.address = reinterpret_cast<void*>(stand_in.function);
    }
    if (!is_wrapped) fatal(std::string("there is a stand-in but no wrapper for ") + stand_in.name);
  }
}

}  // namespace viewsan::rt
