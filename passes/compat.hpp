// Everything that differs between the supported versions of LLVM.
#pragma once

#include <llvm/Analysis/CaptureTracking.h>
#include <llvm/Config/llvm-config.h>
#include <llvm/Transforms/Utils/ScalarEvolutionExpander.h>

#include <limits>

#if LLVM_VERSION_MAJOR >= 22
#include <llvm/Plugins/PassPlugin.h>
#else
#include <llvm/Passes/PassPlugin.h>
#endif

namespace viewsan::pass::compat {

inline bool may_be_captured(const llvm::Value* pointer) {
  constexpr unsigned kAllUses = std::numeric_limits<unsigned>::max();
#if LLVM_VERSION_MAJOR >= 21
  return llvm::PointerMayBeCaptured(pointer, /*ReturnCaptures=*/true, kAllUses);
#else
  return llvm::PointerMayBeCaptured(pointer, /*ReturnCaptures=*/true, /*StoreCaptures=*/true,
                                    kAllUses);
#endif
}

inline llvm::SCEVExpander make_expander(llvm::ScalarEvolution& evolution) {
#if LLVM_VERSION_MAJOR >= 22
  return llvm::SCEVExpander(evolution, "viewsan", /*PreserveLCSSA=*/false);
#else
  return llvm::SCEVExpander(evolution, evolution.getDataLayout(), "viewsan",
                            /*PreserveLCSSA=*/false);
#endif
}

}  // namespace viewsan::pass::compat
