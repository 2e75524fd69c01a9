// What differs between the supported versions of LLVM in analyses and the pipeline.
#pragma once

#include <llvm/Analysis/CaptureTracking.h>
#include <llvm/Config/llvm-config.h>
#include <llvm/Transforms/Coroutines/CoroCleanup.h>
#include <llvm/Transforms/Utils/ScalarEvolutionExpander.h>

#include <limits>

#if LLVM_VERSION_MAJOR >= 22
#include <llvm/Plugins/PassPlugin.h>
#else
#include <llvm/Passes/PassPlugin.h>
#endif

#if LLVM_VERSION_MAJOR >= 16
#include <llvm/TargetParser/Triple.h>
#else
#include <llvm/ADT/Triple.h>
#endif

namespace viewsan::pass::compat {

inline bool may_be_captured(const llvm::Value* pointer) {
  constexpr unsigned kAllUses = std::numeric_limits<unsigned>::max();
#if LLVM_VERSION_MAJOR >= 21
  return llvm::PointerMayBeCaptured(pointer, /*ReturnCaptures=*/true, kAllUses);
#else
  // LLVM 14 reserves room for as many uses as it may explore.
  constexpr unsigned kMostUses = LLVM_VERSION_MAJOR >= 15 ? kAllUses : 4096;
  return llvm::PointerMayBeCaptured(pointer, /*ReturnCaptures=*/true, /*StoreCaptures=*/true,
                                    kMostUses);
#endif
}

inline llvm::SCEVExpander make_expander(llvm::ScalarEvolution& evolution,
                                        [[maybe_unused]] const llvm::DataLayout& layout) {
#if LLVM_VERSION_MAJOR >= 22
  return llvm::SCEVExpander(evolution, "viewsan", /*PreserveLCSSA=*/false);
#else
  return llvm::SCEVExpander(evolution, layout, "viewsan", /*PreserveLCSSA=*/false);
#endif
}

inline bool can_expand_at(llvm::SCEVExpander& expander, const llvm::SCEV* value,
                          const llvm::Instruction* place) {
#if LLVM_VERSION_MAJOR >= 15
  return expander.isSafeToExpandAt(value, place);
#else
  return llvm::isSafeToExpandAt(value, place, *expander.getSE());
#endif
}

inline void add_coroutine_cleanup(llvm::ModulePassManager& passes) {
#if LLVM_VERSION_MAJOR >= 15
  passes.addPass(llvm::CoroCleanupPass());
#else
  passes.addPass(llvm::createModuleToFunctionPassAdaptor(llvm::CoroCleanupPass()));
#endif
}

}  // namespace viewsan::pass::compat
