#include "intercept/function_model.hpp"

#include <span>

#include "base/log.hpp"

extern "C" viewsan::rt::RealFunction __start_viewsan_reals[], __stop_viewsan_reals[];
extern "C" viewsan::rt::FunctionModel __start_viewsan_models[], __stop_viewsan_models[];

namespace viewsan::rt {

void install_models() {
  static constinit Lock lock;
  static constinit bool are_installed = false;
  const Section section;
  const std::lock_guard guard(lock);
  if (std::exchange(are_installed, true)) return;
  for (FunctionModel& model : std::span(__start_viewsan_models, __stop_viewsan_models)) {
    bool is_wrapped = false;
    for (RealFunction& real : std::span(__start_viewsan_reals, __stop_viewsan_reals)) {
      if (std::string_view(real.name) != model.name) continue;
      is_wrapped = true;
      // An older C library may lack it.
      if (real.address == nullptr) continue;
      model.real = reinterpret_cast<FunctionModel::Function*>(real.get());
      real.address = reinterpret_cast<void*>(model.function);
    }
    if (!is_wrapped) fatal(std::string("there is a model but no wrapper for ") + model.name);
  }
}

}  // namespace viewsan::rt
