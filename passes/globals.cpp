#include "globals.hpp"

#include <llvm/Transforms/Utils/ModuleUtils.h>

#include <viewsan/contract.hpp>

#include "bounds.hpp"
#include "descriptions.hpp"
#include "markers.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

constexpr const char* kSection = "viewsan_globals";
constexpr std::uint64_t kSmallestRedZone = 32;
constexpr std::uint64_t kLargestRedZone = 32768;
constexpr std::uint64_t kLargestLeftRedZone = 256;

// LLVM's own tables, those of its other instrumentation, and C++'s vtables and type information.
bool is_compilers_own(const GlobalVariable& global) {
  return any_of(std::array{"llvm.", "__llvm", "__prof", "__sancov", "_ZT", "_ZGV", "viewsan.",
                           "switch.table."},
                [&](const char* prefix) { return compat::starts_with(global.getName(), prefix); });
}

// The linker must take this very definition, and nobody may count on what lies next to it.
bool can_pad(const GlobalVariable& global) {
  return global.hasExactDefinition() && !global.hasComdat() && !global.isThreadLocal() &&
         !global.hasSection() && !global.hasImplicitSection() &&
         !global.isExternallyInitialized() && global.getAddressSpace() == 0 &&
         !global.hasAttribute(kUnbounded) && !is_compilers_own(global);
}

Constant* to_bytes(Constant* pointer) {
  return ConstantExpr::getPointerCast(pointer, compat::pointer_type(pointer->getContext()));
}

// The linker drops the entry along with a global that nothing else uses.
GlobalVariable* add_entry(GlobalVariable& padded, ArrayRef<Constant*> fields) {
  Constant* value = ConstantStruct::getAnon(fields);
  auto* entry = new GlobalVariable(*padded.getParent(), value->getType(), /*isConstant=*/false,
                                   GlobalValue::PrivateLinkage, value, "viewsan.global");
  entry->setSection(kSection);
  entry->setAlignment(Align(alignof(contract::Global)));
  entry->setMetadata(LLVMContext::MD_associated,
                     MDNode::get(padded.getContext(), ValueAsMetadata::get(&padded)));
  return entry;
}

// The name passes to an alias, whose symbol has the size of the original.
void redirect(GlobalVariable& global, Constant* inside) {
  if (global.hasPrivateLinkage()) {
    global.replaceAllUsesWith(inside);
  } else {
    GlobalAlias* alias = GlobalAlias::create(global.getValueType(), 0, global.getLinkage(), "",
                                             inside, global.getParent());
    alias->setVisibility(global.getVisibility());
    alias->setDSOLocal(global.isDSOLocal());
    alias->takeName(&global);
    global.replaceAllUsesWith(alias);
  }
  global.eraseFromParent();
}

GlobalVariable* pad(GlobalVariable& global, Builder& builder) {
  const DataLayout& layout = builder.module().getDataLayout();
  const std::uint64_t size = layout.getTypeAllocSize(global.getValueType());
  const Align align = std::max(layout.getPreferredAlign(&global), Align(kSmallestRedZone));
  const std::uint64_t left = align.value() > kLargestLeftRedZone ? 0 : align.value();
  // It reaches as far as the linker would leave unused before the next.
  const std::uint64_t right =
      alignTo(size + std::clamp(size / 4, kSmallestRedZone, kLargestRedZone), kSmallestRedZone) -
      size;
  const auto zeroes = [&](std::uint64_t count) {
    return Constant::getNullValue(ArrayType::get(builder.getInt8Ty(), count));
  };
  Constant* value = ConstantStruct::getAnon({zeroes(left), global.getInitializer(), zeroes(right)},
                                            /*Packed=*/true);
  auto* padded =
      new GlobalVariable(builder.module(), value->getType(), global.isConstant(),
                         GlobalValue::PrivateLinkage, value, global.getName() + ".padded", &global);
  padded->setAlignment(align);
  padded->copyMetadata(&global, left);
  Constant* inside = ConstantExpr::getInBoundsGetElementPtr(
      value->getType(), padded, ArrayRef<Constant*>{builder.getInt32(0), builder.getInt32(1)});
  const Declaration declaration = declaration_of(global);
  GlobalVariable* entry =
      add_entry(*padded, {to_bytes(inside), builder.getInt64(size), declaration.file,
                          declaration.line, builder.getInt16(left), builder.getInt16(right)});
  redirect(global, inside);
  return entry;
}

Constant* edge_of_section(Builder& builder, const char* prefix) {
  auto* edge = cast<GlobalVariable>(
      builder.module().getOrInsertGlobal(std::string(prefix) + kSection, builder.getInt8Ty()));
  edge->setLinkage(GlobalValue::ExternalWeakLinkage);
  edge->setVisibility(GlobalValue::HiddenVisibility);
  return edge;
}

}  // namespace

Globals globals_to_pad(Module& module) {
  SmallVector<GlobalValue*> retained;
  collectUsedGlobalVariables(module, retained, /*CompilerUsed=*/false);
  const SmallPtrSet<GlobalValue*, 8> must_stay(retained.begin(), retained.end());
  Globals chosen;
  for (GlobalVariable& global : module.globals()) {
    if (!can_pad(global) || must_stay.contains(&global)) continue;
    if (!global.hasLocalLinkage() || is_reached_unseen(global, false)) chosen.push_back(&global);
  }
  return chosen;
}

void pad_globals(const Globals& globals, Builder& constructor) {
  if (globals.empty()) return;
  SmallVector<GlobalValue*> entries;
  for (GlobalVariable* global : globals) entries.push_back(pad(*global, constructor));
  appendToCompilerUsed(constructor.module(), entries);
  call_runtime(constructor, "add_globals", constructor.getVoidTy(),
               {edge_of_section(constructor, "__start_"), edge_of_section(constructor, "__stop_")});
}

}  // namespace viewsan::pass
