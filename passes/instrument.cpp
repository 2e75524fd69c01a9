#include "instrument.hpp"

#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ScalarEvolution.h>
#include <llvm/Analysis/TargetLibraryInfo.h>
#include <llvm/IR/Dominators.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/Module.h>
#include <llvm/Support/CommandLine.h>
#include <llvm/Transforms/Utils/Local.h>
#include <llvm/Transforms/Utils/ModuleUtils.h>

#include <viewsan/contract.hpp>

#include "assembly.hpp"
#include "atomics.hpp"
#include "call_stack.hpp"
#include "checks.hpp"
#include "copies.hpp"
#include "gather.hpp"
#include "globals.hpp"
#include "hoist.hpp"
#include "inline_tests.hpp"
#include "locals.hpp"
#include "markers.hpp"
#include "merge.hpp"
#include "prune.hpp"
#include "select.hpp"
#include "stack_slots.hpp"
#include "streaks.hpp"
#include "threads.hpp"
#include "unsafe_locals.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

cl::opt<bool> optimize_checks("viewsan-optimize", cl::init(true),
                              cl::desc("Prune, hoist and merge ViewSanitizer's checks"));

using FunctionSet = SmallSetVector<const Function*, 4>;

// The loader runs ifunc resolvers, and so what they call, before the runtime exists.
FunctionSet run_by_loader(const Module& module) {
  FunctionSet found;
  for (const GlobalIFunc& ifunc : module.ifuncs()) {
    if (const Function* resolver = ifunc.getResolverFunction()) found.insert(resolver);
  }
  for (std::size_t i = 0; i < found.size(); ++i) {
    for (const Instruction& instruction : instructions(*found[i])) {
      const auto* call = dyn_cast<CallBase>(&instruction);
      if (call != nullptr && call->getCalledFunction() != nullptr) {
        found.insert(call->getCalledFunction());
      }
    }
  }
  return found;
}

bool wants_instrumentation(const Function& function) {
  return !function.isDeclaration() && !function.hasFnAttribute(Attribute::Naked) &&
         !function.hasFnAttribute(Attribute::DisableSanitizerInstrumentation) &&
         !compat::starts_with(function.getName(), "__llvm_gcov_");
}

// Instrumented code writes the runtime's memory, takes its locks, and reads vtable pointers that
// the program only writes.
template <typename FunctionOrCall>
void drop_broken_promises(FunctionOrCall& target) {
  AttributeMask promises;
  for (const auto attribute : compat::kMemoryAttributes) promises.addAttribute(attribute);
  promises.addAttribute(Attribute::NoSync).addAttribute(Attribute::Speculatable);
  target.removeFnAttrs(promises);
  for (unsigned i = 0; i < target.arg_size(); ++i) target.removeParamAttr(i, Attribute::WriteOnly);
}

SmallVector<CallBase*> program_calls(Function& function) {
  SmallVector<CallBase*> calls;
  for (Instruction& instruction : instructions(function)) {
    if (is_program_call(instruction)) calls.push_back(cast<CallBase>(&instruction));
  }
  return calls;
}

// A watch's history lists the writes that were checked, so each needs a check of its own.
bool begins_watches(const Module& module) {
  return module.getFunction("viewsan_watch_begin") != nullptr;
}

void thin_out(Function& function, FunctionAnalysisManager& analyses, Accesses& accesses) {
  if (accesses.empty()) return;
  LoopInfo& loops = analyses.getResult<LoopAnalysis>(function);
  prune_repeats(function, loops, accesses);
  if (!loops.empty() && !function.hasOptNone()) {
    hoist_from_loops(loops, analyses.getResult<DominatorTreeAnalysis>(function),
                     analyses.getResult<ScalarEvolutionAnalysis>(function), accesses);
  }
  merge_neighbours(function, accesses);
  if (!function.hasOptNone()) gather_checks(function, accesses);
}

// A function may have opted out of the checks of races, of bounds, or of both.
std::uint32_t partial_checks_of(const Function& function) {
  const bool skips_races = function.hasFnAttribute(kUnchecked);
  if (skips_races == function.hasFnAttribute(kUnbounded)) return 0;
  return skips_races ? contract::for_bounds : contract::for_races;
}

void instrument_function(Function& function, FunctionAnalysisManager& analyses,
                         const Slots& unsafe) {
  const bool bounded = !function.hasFnAttribute(kUnbounded);
  const bool checked = !function.hasFnAttribute(kUnchecked);
  gather_static_slots(function);
  lower_assembly(function);
  lower_atomics(function, checked);
  rewrite_thread_creation(function);
  analyses.invalidate(function, PreservedAnalyses::none());

  Accesses accesses = checked || bounded ? select_accesses(function) : Accesses();
  BoundsPlan plan = bounded ? plan_bounds(function, analyses, unsafe, accesses) : BoundsPlan();
  const bool optimizes = optimize_checks && !begins_watches(*function.getParent());
  if (!checked) std::erase_if(accesses, [](const Access& access) { return access.is_bounded; });
  if (optimizes) prune_unshared(accesses);
  lay_out_locals(function, plan, accesses);
  note_unwinding(function);
  analyses.invalidate(function, PreservedAnalyses::none());

  if (optimizes) thin_out(function, analyses, accesses);
  for (Access& access : accesses) access.partial_checks = partial_checks_of(function);
  if (checked && bounded) choose_tests(function, analyses, accesses);
  const std::vector<StreakScope> scopes =
      optimizes ? find_streaks(function, analyses, accesses) : std::vector<StreakScope>();

  const SmallVector<CallBase*> calls = program_calls(function);
  for (CallBase* call : calls) {
    drop_broken_promises(*call);
    if (auto* plain = dyn_cast<CallInst>(call)) {
      // The back end would expand a short `memcmp` in place, where no wrapper sees it.
      maybeMarkSanitizerLibraryCallNoBuiltin(plain,
                                             &analyses.getResult<TargetLibraryAnalysis>(function));
    }
  }
  if (!calls.empty()) clear_stack_slots(function);

  RuntimeState state(function);
  emit_checks(state, plan.comparisons, {});
  emit_checks(state, accesses, scopes);
  record_calls(state, calls);
  call_for_long_copies(function);
  analyses.invalidate(function, PreservedAnalyses::none());
}

void start_runtime_in(Function& function) {
  Builder builder(&function.getEntryBlock().front(), {});
  call_runtime(builder, "init", builder.getVoidTy(), {builder.getInt32(contract::kVersion)});
}

void add_constructor(Module& module, const Globals& globals) {
  Function* constructor = createSanitizerCtor(module, "viewsan.module_ctor");
  start_runtime_in(*constructor);
  Builder builder(constructor->getEntryBlock().getTerminator(), {});
  pad_globals(globals, builder);
  appendToGlobalCtors(module, constructor, /*Priority=*/0);
}

// The functions in `.preinit_array` run before every constructor, the runtime's included.
void start_runtime_in_preinitialisers(Module& module) {
  for (GlobalVariable& table : module.globals()) {
    if (table.getSection() != ".preinit_array" || !table.hasInitializer()) continue;
    SmallVector<Value*> entries{table.getInitializer()};
    while (!entries.empty()) {
      Value* entry = entries.pop_back_val()->stripPointerCastsAndAliases();
      if (auto* list = dyn_cast<ConstantAggregate>(entry)) {
        append_range(entries, list->operand_values());
      } else if (auto* function = dyn_cast<Function>(entry)) {
        if (wants_instrumentation(*function)) start_runtime_in(*function);
      }
    }
  }
}

// Under -fsanitize=thread or -fsanitize=address, those tools' passes run next. They skip functions
// marked like this, and ThreadSanitizer's adds no constructor to a module that names one already.
void shut_out_other_sanitizers(Module& module) {
  for (Function& function : module) {
    if (function.isDeclaration()) continue;
    function.removeFnAttr(Attribute::SanitizeThread);
    function.removeFnAttr(Attribute::SanitizeAddress);
    function.addFnAttr(Attribute::DisableSanitizerInstrumentation);
  }
  module.getOrInsertFunction("tsan.module_ctor", Type::getVoidTy(module.getContext()));
}

}  // namespace

void instrument_module(Module& module, FunctionAnalysisManager& analyses) {
  const FunctionSet too_early = run_by_loader(module);
  SmallVector<Function*> chosen;
  for (Function& function : module) {
    if (!function.isIntrinsic()) drop_broken_promises(function);
    if (wants_instrumentation(function) && !too_early.contains(&function)) {
      chosen.push_back(&function);
    }
  }
  const Globals globals = globals_to_pad(module);
  auto unsafe = find_unsafe_locals(module, chosen, analyses);
  for (Function* function : chosen) instrument_function(*function, analyses, unsafe[function]);
  add_constructor(module, globals);
  start_runtime_in_preinitialisers(module);
  shut_out_other_sanitizers(module);
  module.addModuleFlag(Module::Max, kInstrumented, 1);
}

}  // namespace viewsan::pass
