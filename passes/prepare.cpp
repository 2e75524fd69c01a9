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

namespace viewsan::pass {

using namespace llvm;

namespace {

cl::list<std::string> ignore_list_paths(
    "viewsan-ignorelist", cl::value_desc("file"),
    cl::desc("Functions and files whose plain accesses ViewSanitizer does not check"));

std::unique_ptr<SpecialCaseList> read_ignore_list(LLVMContext& context) {
  std::string error;
  auto list = SpecialCaseList::create(ignore_list_paths, *vfs::getRealFileSystem(), error);
  if (list == nullptr) context.emitError("ViewSanitizer: bad ignore list: " + error);
  return list;
}

// An entry that ends in `=sanitize` asks for checks. Of the entries that match, the last counts.
bool ignores(const SpecialCaseList& list, StringRef prefix, ArrayRef<std::string> names) {
  using Position = decltype(list.inSectionBlame("", "", ""));
  Position ignored{};
  Position checked{};
  for (const std::string& name : names) {
    ignored = std::max(ignored, list.inSectionBlame("thread", prefix, name));
    checked = std::max(checked, list.inSectionBlame("thread", prefix, name, "sanitize"));
  }
  return ignored > checked;
}

// As in Clang, a function is ignored when its name is, or its file, or the file being compiled.
bool is_listed(const SpecialCaseList& list, const Function& function) {
  const std::string& main_file = function.getParent()->getSourceFileName();
  SmallVector<std::string, 2> files{main_file};
  if (const DISubprogram* source = function.getSubprogram()) {
    // Debug information splits a path in two, wherever that makes it shortest.
    files = {source->getFilename().str(),
             (source->getDirectory() + "/" + source->getFilename()).str()};
  }
  return ignores(list, "fun", function.getName().str()) || ignores(list, "mainfile", main_file) ||
         ignores(list, "src", files);
}

Function* function_marked_by(const Constant& annotation) {
  StringRef text;
  if (annotation.getNumOperands() < 2 || !getConstantStringInfo(annotation.getOperand(1), text) ||
      text != kUnchecked) {
    return nullptr;
  }
  return dyn_cast<Function>(annotation.getOperand(0)->stripPointerCastsAndAliases());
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
    if (Function* function = function_marked_by(*cast<Constant>(entry))) {
      function->addFnAttr(kUnchecked);
    } else {
      others.push_back(cast<Constant>(entry));
    }
  }
  if (others.size() != table->getInitializer()->getNumOperands()) {
    replace_annotations(*table, others);
  }
}

// The inliner already keeps apart functions that differ in `sanitize_thread`, unless it is forced.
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

bool has_sanitize_thread(const Function& function) {
  return function.hasFnAttribute(Attribute::SanitizeThread);
}

}  // namespace

void prepare_module(Module& module) {
  const std::unique_ptr<SpecialCaseList> ignored = read_ignore_list(module.getContext());
  if (ignored == nullptr) return;
  take_annotations(module);
  // Under -fsanitize=thread, Clang has already withheld the attribute from what is to be ignored.
  const bool clang_has_chosen = any_of(module, has_sanitize_thread);
  SmallVector<GlobalValue*> unchecked_locals;
  for (Function& function : module) {
    if (function.isDeclaration()) continue;
    keep_calls_apart(function);
    if (compat::kWeakensUpdates) keep_updates_whole(function);
    if (function.hasFnAttribute(kUnchecked) || function.hasFnAttribute(kUncheckedByClang14) ||
        function.hasFnAttribute(Attribute::DisableSanitizerInstrumentation) ||
        (clang_has_chosen && !has_sanitize_thread(function)) || is_listed(*ignored, function)) {
      function.addFnAttr(kUnchecked);
      function.removeFnAttr(Attribute::SanitizeThread);
      keep_out_of_callers(function);
      if (function.hasLocalLinkage()) unchecked_locals.push_back(&function);
    } else {
      function.addFnAttr(Attribute::SanitizeThread);
    }
  }
  // Argument promotion moves a function's loads into its callers, unless its address is taken.
  if (!unchecked_locals.empty()) appendToCompilerUsed(module, unchecked_locals);
}

}  // namespace viewsan::pass
