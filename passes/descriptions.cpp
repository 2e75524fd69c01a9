#include "descriptions.hpp"

#include <llvm/ADT/StringExtras.h>
#include <llvm/IR/DebugInfoMetadata.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Support/MD5.h>
#include <llvm/Support/Path.h>

#include <viewsan/contract.hpp>

#include "compat.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

using Storage = contract::Object::Storage;

GlobalVariable* add_constant(Module& module, Constant* value, const Twine& name) {
  auto* global = new GlobalVariable(module, value->getType(), /*isConstant=*/true,
                                    GlobalValue::PrivateLinkage, value, name);
  global->setUnnamedAddr(GlobalValue::UnnamedAddr::Global);
  return global;
}

Declaration declared_in(Module& module, const DIFile* file, unsigned line) {
  SmallString<128> path;
  if (file != nullptr) {
    if (!sys::path::is_absolute(file->getFilename())) path = file->getDirectory();
    sys::path::append(path, file->getFilename());
  }
  return {
      .file = text_constant(module, path),
      .line = ConstantInt::get(Type::getInt32Ty(module.getContext()), file != nullptr ? line : 0)};
}

const DILocation* start_of(const Value& pointer) {  // NOLINT(misc-no-recursion)
  for (const User* user : pointer.users()) {
    const auto* marker = dyn_cast<IntrinsicInst>(user);
    if (marker != nullptr && marker->getIntrinsicID() == Intrinsic::lifetime_start) {
      return marker->getDebugLoc().get();
    }
    const bool is_alias = isa<BitCastInst, GetElementPtrInst>(user);
    if (const DILocation* found = is_alias ? start_of(*user) : nullptr) return found;
  }
  return nullptr;
}

Constant* describe(Module& module, StringRef name, Declaration declaration, Storage storage) {
  Constant* kind =
      ConstantInt::get(Type::getInt32Ty(module.getContext()), static_cast<std::uint32_t>(storage));
  return add_constant(module,
                      ConstantStruct::getAnon(
                          {text_constant(module, name), declaration.file, declaration.line, kind}),
                      "viewsan.object");
}

}  // namespace

std::uint64_t size_of(const AllocaInst& slot) {
  return compat::layout_of(slot).getTypeAllocSize(slot.getAllocatedType()) *
         cast<ConstantInt>(slot.getArraySize())->getZExtValue();
}

// Clang and the optimiser add to a name after a dot.
StringRef source_name(const AllocaInst& slot) {
  const StringRef name = slot.getName();
  const StringRef stem = name.rtrim("0123456789");
  const bool is_made_up = name.contains(".tmp") || stem == "tmp" || stem == "vla" ||
                          stem == "retval" || stem == "coerce" || stem == "byval-temp";
  return is_made_up ? StringRef() : name.split('.').first;
}

Constant* text_constant(Module& module, StringRef text) {
  const std::string name = "viewsan.text." + utohexstr(MD5Hash(text));
  GlobalVariable* global = module.getNamedGlobal(name);
  if (global == nullptr) {
    global = add_constant(module, ConstantDataArray::getString(module.getContext(), text), name);
    global->setAlignment(Align(1));
  }
  return ConstantExpr::getPointerCast(global, compat::pointer_type(module.getContext()));
}

Declaration declaration_of(GlobalVariable& global) {
  SmallVector<DIGlobalVariableExpression*, 1> found;
  global.getDebugInfo(found);
  const DIGlobalVariable* variable = found.empty() ? nullptr : found.front()->getVariable();
  return variable == nullptr
             ? declared_in(*global.getParent(), nullptr, 0)
             : declared_in(*global.getParent(), variable->getFile(), variable->getLine());
}

Constant* Descriptions::of(AllocaInst& slot, bool is_padded) {
  Constant*& made = made_[&slot];
  if (made != nullptr) return made;
  const DILocation* start = start_of(slot);
  const Declaration declaration = start == nullptr
                                      ? declared_in(module_, nullptr, 0)
                                      : declared_in(module_, start->getFile(), start->getLine());
  return made = describe(module_, source_name(slot), declaration,
                         is_padded ? Storage::padded_local : Storage::local);
}

// The names of literals and of the values that initialise locals are Clang's own.
Constant* Descriptions::of(GlobalVariable& global) {
  Constant*& made = made_[&global];
  if (made != nullptr) return made;
  const StringRef name = global.hasPrivateLinkage() ? StringRef() : global.getName();
  return made = describe(module_, name, declaration_of(global), Storage::global);
}

}  // namespace viewsan::pass
