// Puts the two steps into LLVM's pipeline: `prepare` at its start and `instrument` at its end.
#include <llvm/IR/Module.h>
#include <llvm/Passes/PassBuilder.h>
#include <llvm/Transforms/Coroutines/CoroSplit.h>

#include "compat_passes.hpp"
#include "instrument.hpp"
#include "markers.hpp"
#include "prepare.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

bool is_supported(const Triple& target) {
  return target.getArch() == Triple::x86_64 && target.isOSLinux() && !target.isX32();
}

// Link-time optimisation and the compilation of bitcode run the pipeline a second time.
bool is_instrumented(const Module& module) {
  return module.getModuleFlag(kInstrumented) != nullptr;
}

// ThinLTO leaves this until link time. But a coroutine resumes at another depth of another stack,
// so each of its parts must be instrumented as a function of its own.
void split_coroutines(Module& module, ModuleAnalysisManager& analyses) {
  if (none_of(module, [](const Function& function) { return function.isPresplitCoroutine(); })) {
    return;
  }
  ModulePassManager passes;
  passes.addPass(createModuleToPostOrderCGSCCPassAdaptor(CoroSplitPass()));
  compat::add_coroutine_cleanup(passes);
  passes.run(module, analyses);
}

struct PreparePass : PassInfoMixin<PreparePass> {
  static PreservedAnalyses run(Module& module, ModuleAnalysisManager& /*analyses*/) {
    if (is_instrumented(module)) return PreservedAnalyses::all();
    prepare_module(module);
    return PreservedAnalyses::none();
  }

  static bool isRequired() { return true; }  // NOLINT(readability-identifier-naming): LLVM's name
};

struct InstrumentPass : PassInfoMixin<InstrumentPass> {
  static PreservedAnalyses run(Module& module, ModuleAnalysisManager& analyses) {
    if (is_instrumented(module)) return PreservedAnalyses::all();
    if (const Triple target(module.getTargetTriple()); !is_supported(target)) {
      module.getContext().emitError("ViewSanitizer supports only x86-64 Linux, not '" +
                                    target.str() + "'");
      return PreservedAnalyses::all();
    }
    split_coroutines(module, analyses);
    instrument_module(module,
                      analyses.getResult<FunctionAnalysisManagerModuleProxy>(module).getManager());
    return PreservedAnalyses::none();
  }

  static bool isRequired() { return true; }  // NOLINT(readability-identifier-naming): LLVM's name
};

bool add_named_pass(StringRef name, ModulePassManager& passes,
                    ArrayRef<PassBuilder::PipelineElement> /*inner*/) {
  if (name != "viewsan") return false;
  passes.addPass(PreparePass());
  passes.addPass(InstrumentPass());
  return true;
}

void register_passes(PassBuilder& builder) {
  builder.registerPipelineStartEPCallback(
      [](ModulePassManager& passes, auto... /*level*/) { passes.addPass(PreparePass()); });
  builder.registerOptimizerLastEPCallback(
      [](ModulePassManager& passes, auto... /*level*/) { passes.addPass(InstrumentPass()); });
  builder.registerPipelineParsingCallback(add_named_pass);
}

}  // namespace
}  // namespace viewsan::pass

extern "C" [[gnu::visibility("default")]] llvm::PassPluginLibraryInfo llvmGetPassPluginInfo() {
  return {.APIVersion = LLVM_PLUGIN_API_VERSION,
          .PluginName = "ViewSanitizer",
          .PluginVersion = LLVM_VERSION_STRING,
          .RegisterPassBuilderCallbacks = viewsan::pass::register_passes};
}
