#include "prepare.hpp"

#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/Constants.h>
#include <llvm/IR/DebugInfoMetadata.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/Module.h>
#include <llvm/Support/CommandLine.h>
#include <llvm/Support/SpecialCaseList.h>
#include <llvm/Support/VirtualFileSystem.h>
#include <llvm/Transforms/Utils/ModuleUtils.h>

#include "markers.hpp"
#include "runtime_calls.hpp"
#include "unsafe_locals.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

cl::list<std::string> ignore_list_paths(
    "viewsan-ignorelist", cl::value_desc("file"),
    cl::desc("Functions and files that ViewSanitizer leaves out of some checks"));

std::unique_ptr<SpecialCaseList> read_ignore_list(LLVMContext& context) {
  std::string error;
  auto list = SpecialCaseList::create(ignore_list_paths, *vfs::getRealFileSystem(), error);
  if (list == nullptr) context.emitError("ViewSanitizer: bad ignore list: " + error);
  return list;
}

// An entry that ends in `=sanitize` asks for checks. Of the entries that match, the last counts.
bool ignores(const SpecialCaseList& list, StringRef section, StringRef prefix,
             ArrayRef<std::string> names) {
  using Position = decltype(list.inSectionBlame("", "", ""));
  Position ignored{};
  Position checked{};
  for (const std::string& name : names) {
    ignored = std::max(ignored, list.inSectionBlame(section, prefix, name));
    checked = std::max(checked, list.inSectionBlame(section, prefix, name, "sanitize"));
  }
  return ignored > checked;
}

// As in Clang, a function is ignored when its name is, or its file, or the file being compiled.
bool is_listed(const SpecialCaseList& list, StringRef section, const Function& function) {
  const std::string& main_file = function.getParent()->getSourceFileName();
  SmallVector<std::string, 2> files{main_file};
  if (const DISubprogram* source = function.getSubprogram()) {
    // Debug information splits a path in two, wherever that makes it shortest.
    files = {source->getFilename().str(),
             (source->getDirectory() + "/" + source->getFilename()).str()};
  }
  return ignores(list, section, "fun", function.getName().str()) ||
         ignores(list, section, "mainfile", main_file) || ignores(list, section, "src", files);
}

// Returns false for an annotation that is not ours.
bool take_annotation(const Constant& annotation) {
  StringRef text;
  if (annotation.getNumOperands() < 2 || !getConstantStringInfo(annotation.getOperand(1), text) ||
      (text != kUnchecked && text != kUnbounded)) {
    return false;
  }
  Value* marked = annotation.getOperand(0)->stripPointerCastsAndAliases();
  if (auto* function = dyn_cast<Function>(marked)) function->addFnAttr(text);
  if (auto* global = dyn_cast<GlobalVariable>(marked)) global->addAttribute(text);
  return true;
}

void replace_annotations(GlobalVariable& table, ArrayRef<Constant*> entries) {
  if (!entries.empty()) {
    auto* type = ArrayType::get(entries.front()->getType(), entries.size());
    auto* smaller =
        cast<GlobalVariable>(table.getParent()->getOrInsertGlobal("viewsan.kept", type));
    smaller->setInitializer(ConstantArray::get(type, entries));
    smaller->setLinkage(table.getLinkage());
    smaller->setSection(table.getSection());
    smaller->takeName(&table);
  }
  table.eraseFromParent();
}

// Turns the front end's annotations into attributes. Left in place, they would keep functions
// alive.
void take_annotations(Module& module) {
  GlobalVariable* table = module.getNamedGlobal("llvm.global.annotations");
  if (table == nullptr || !table->hasInitializer()) return;
  SmallVector<Constant*> others;
  for (Value* entry : table->getInitializer()->operand_values()) {
    if (!take_annotation(*cast<Constant>(entry))) others.push_back(cast<Constant>(entry));
  }
  if (others.size() != table->getInitializer()->getNumOperands()) {
    replace_annotations(*table, others);
  }
}

// The inliner already keeps apart functions that differ in their sanitizers, unless it is forced.
void keep_out_of_callers(Function& function) {
  if (function.hasAvailableExternallyLinkage()) {
    // There may be no definition to call, so its accesses carry the mark with them.
    for (Instruction& instruction : instructions(function)) {
      if (instruction.mayReadOrWriteMemory()) compat::set_no_sanitize(instruction);
    }
    return;
  }
  function.removeFnAttr(Attribute::AlwaysInline);
  for (User* user : function.users()) {
    auto* call = dyn_cast<CallBase>(user);
    if (call != nullptr && call->getCalledOperand() == &function) {
      call->removeFnAttr(Attribute::AlwaysInline);
    }
  }
}

// Two calls folded into one would have neither's source line.
void keep_calls_apart(Function& function) {
  for (Instruction& instruction : instructions(function)) {
    if (is_program_call(instruction)) cast<CallBase>(instruction).addFnAttr(Attribute::NoMerge);
  }
}

// A store would end a release sequence, and a load could read a stale value.
void keep_updates_whole(Function& function) {
  for (Instruction& instruction : instructions(function)) {
    if (auto* update = dyn_cast<AtomicRMWInst>(&instruction)) update->setVolatile(true);
  }
}

// One of the two sets of checks, and the ways in which a function opts out of it.
class Choice {
 public:
  Choice(Module& module, StringRef section, Attribute::AttrKind wanted, StringRef mark,
         StringRef mark_of_clang14)
      : section_(section),
        wanted_(wanted),
        mark_(mark),
        mark_of_clang14_(mark_of_clang14),
        clang_has_chosen_(
            any_of(module, [&](const Function& each) { return each.hasFnAttribute(wanted); })) {}

  // Returns whether the function opts out.
  bool apply(Function& function, const SpecialCaseList& ignored) const {
    if (!function.hasFnAttribute(mark_) && !function.hasFnAttribute(mark_of_clang14_) &&
        !function.hasFnAttribute(Attribute::DisableSanitizerInstrumentation) &&
        (!clang_has_chosen_ || function.hasFnAttribute(wanted_)) &&
        !is_listed(ignored, section_, function)) {
      function.addFnAttr(wanted_);
      return false;
    }
    function.addFnAttr(mark_);
    function.removeFnAttr(wanted_);
    return true;
  }

 private:
  StringRef section_;
  Attribute::AttrKind wanted_;
  StringRef mark_;
  StringRef mark_of_clang14_;
  // Under the sanitizer's own flag, Clang has withheld the attribute from what is to be ignored.
  bool clang_has_chosen_;
};

void mark_listed_globals(Module& module, const SpecialCaseList& list) {
  const std::string& main_file = module.getSourceFileName();
  const bool is_file_listed =
      ignores(list, "address", "src", main_file) || ignores(list, "address", "mainfile", main_file);
  for (GlobalVariable& global : module.globals()) {
    if (is_file_listed || ignores(list, "address", "global", global.getName().str()))
      global.addAttribute(kUnbounded);
  }
}

}  // namespace

void prepare_module(Module& module) {
  const std::unique_ptr<SpecialCaseList> ignored = read_ignore_list(module.getContext());
  if (ignored == nullptr) return;
  take_annotations(module);
  if (!ignore_list_paths.empty()) mark_listed_globals(module, *ignored);
  const Choice races(module, "thread", Attribute::SanitizeThread, kUnchecked, kUncheckedByClang14);
  const Choice bounds(module, "address", Attribute::SanitizeAddress, kUnbounded,
                      kUnboundedByClang14);
  SmallVector<GlobalValue*> unchecked_locals;
  for (Function& function : module) {
    if (function.isDeclaration()) continue;
    keep_calls_apart(function);
    mark_stack_probes(function);
    if (compat::kWeakensUpdates) keep_updates_whole(function);
    const bool skips_races = races.apply(function, *ignored);
    const bool skips_bounds = bounds.apply(function, *ignored);
    if (!skips_races && !skips_bounds) continue;
    keep_out_of_callers(function);
    if (function.hasLocalLinkage()) unchecked_locals.push_back(&function);
  }
  // Argument promotion moves a function's loads into its callers, unless its address is taken.
  if (!unchecked_locals.empty()) appendToCompilerUsed(module, unchecked_locals);
}

}  // namespace viewsan::pass
