// Which LLVM has loaded a plugin. The loader uses this too, so it includes nothing of LLVM.
#pragma once

#include <dlfcn.h>

#include <charconv>
#include <string_view>

namespace viewsan {

// The major version of the LLVM in this process, or 0 if it exports no symbol that tells.
inline int host_llvm_version() {
  using GetVersion = void (*)(unsigned* major, unsigned* minor, unsigned* patch);
  if (const auto get = reinterpret_cast<GetVersion>(dlsym(RTLD_DEFAULT, "LLVMGetVersion"))) {
    unsigned major = 0;
    get(&major, nullptr, nullptr);
    return static_cast<int>(major);
  }
  // Before LLVM 16 there is only a text, such as "LLVM version 14.0.6".
  const auto get_text = reinterpret_cast<const char* (*)()>(
      dlsym(RTLD_DEFAULT, "_ZN4llvm16LTOCodeGenerator16getVersionStringEv"));
  std::string_view text = get_text == nullptr ? "" : get_text();
  text.remove_prefix(text.rfind(' ') + 1);
  int major = 0;
  std::from_chars(text.data(), text.data() + text.size(), major);
  return major;
}

}  // namespace viewsan
