// Loading and unloading libraries. The loader runs constructors and destructors under its lock, so
// they are ordered before every later `dlopen`; and a destructor comes after every `dlclose`.
#pragma once

#include "base/modules.hpp"

namespace viewsan::rt {

// Spans one call into the loader.
class LoaderCall {
 public:
  enum class Type : u8 { open, close };

  // `path` is what is opened, if anything.
  explicit LoaderCall(Type type, const char* path = nullptr);
  LoaderCall(const LoaderCall&) = delete;
  ~LoaderCall();

  // False for the runtime's own calls.
  bool is_observed() const { return is_observed_; }

  // The loader has mapped all that the running thread's call brings in, and run none of it yet.
  static void initialising();

 private:
  void renew_memory();

  Type type_;
  LoaderCall* outer_ = nullptr;
  bool has_renewed_memory_ = false;
  bool is_observed_ = false;
  u64 count_before_ = 0;
  std::vector<Module> modules_before_;
};

}  // namespace viewsan::rt
