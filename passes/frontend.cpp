// A Clang plugin that carries `no_sanitize("thread")` and `no_sanitize("address")` into the IR, as
// annotations that `prepare` picks up. Without the sanitizer's own flag, Clang leaves no trace of
// them.
#include <clang/AST/ASTConsumer.h>
#include <clang/AST/ASTMutationListener.h>
#include <clang/AST/Attr.h>
#include <clang/AST/DeclFriend.h>
#include <clang/AST/DeclTemplate.h>
#include <clang/Frontend/FrontendPluginRegistry.h>
#include <llvm/Config/llvm-config.h>

#include "markers.hpp"

// The build makes every reference to Clang weak, so that the plugin loads in opt and lld too. This
// one tells whether Clang is there.
namespace clang {
[[gnu::weak]] std::string getClangFullVersion();  // NOLINT(readability-identifier-naming)
}

namespace viewsan::pass {
namespace {

bool opts_out(const clang::Decl& declaration, clang::SanitizerMask sanitizer) {
  return llvm::any_of(
      declaration.specific_attrs<clang::NoSanitizeAttr>(),
      [&](const auto* attribute) { return static_cast<bool>(attribute->getMask() & sanitizer); });
}

bool is_annotated(const clang::Decl& declaration, llvm::StringRef name) {
  return llvm::any_of(declaration.specific_attrs<clang::AnnotateAttr>(),
                      [&](const auto* attribute) { return attribute->getAnnotation() == name; });
}

void carry_over(clang::Decl& declaration, clang::SanitizerMask sanitizer, llvm::StringRef name) {
  if (!opts_out(declaration, sanitizer) || is_annotated(declaration, name)) return;
  clang::ASTContext& context = declaration.getASTContext();
  declaration.addAttr(clang::AnnotateAttr::CreateImplicit(context, name, nullptr, 0));
#if LLVM_VERSION_MAJOR == 14
  declaration.addAttr(clang::NoBuiltinAttr::CreateImplicit(context, &name, 1));
#endif
}

void annotate(clang::Decl* declaration);

void annotate_members(const clang::DeclContext& scope) {
  for (clang::Decl* member : scope.noload_decls()) annotate(member);
}

// The instances of a template inherit its annotation.
void annotate(clang::Decl* declaration) {
  if (declaration == nullptr) return;
  if (clang::FunctionDecl* function = declaration->getAsFunction()) {
    carry_over(*function, clang::SanitizerKind::Thread, kUnchecked);
    carry_over(*function, clang::SanitizerKind::Address, kUnbounded);
  } else if (llvm::isa<clang::VarDecl>(declaration)) {
    carry_over(*declaration, clang::SanitizerKind::Address, kUnbounded);
  } else if (const auto* befriended = llvm::dyn_cast<clang::FriendDecl>(declaration)) {
    annotate(befriended->getFriendDecl());
  } else if (llvm::isa<clang::NamespaceDecl, clang::LinkageSpecDecl, clang::ExportDecl>(
                 declaration)) {
    annotate_members(*llvm::cast<clang::DeclContext>(declaration));
  }
}

// Sees each declaration just before the code generator does.
class Annotator : public clang::ASTConsumer, public clang::ASTMutationListener {
 public:
  bool HandleTopLevelDecl(clang::DeclGroupRef group) override {
    for (clang::Decl* declaration : group) annotate(declaration);
    return true;
  }

  clang::ASTMutationListener* GetASTMutationListener() override { return this; }

  // Every class comes this way, local ones and lambdas included.
  void CompletedTagDefinition(const clang::TagDecl* tag) override { annotate_members(*tag); }
};

class AnnotateAction : public clang::PluginASTAction {
 public:
  bool ParseArgs(const clang::CompilerInstance& /*compiler*/,
                 const std::vector<std::string>& /*arguments*/) override {
    return true;
  }

  ActionType getActionType() override { return AddBeforeMainAction; }

 protected:
  std::unique_ptr<clang::ASTConsumer> CreateASTConsumer(clang::CompilerInstance& /*compiler*/,
                                                        llvm::StringRef /*file*/) override {
    return std::make_unique<Annotator>();
  }
};

[[gnu::constructor]] void register_with_clang() {
  if (&clang::getClangFullVersion == nullptr) return;
  static clang::FrontendPluginRegistry::Add<AnnotateAction> registration(
      "viewsan", "Tells ViewSanitizer which functions have opted out");
}

}  // namespace
}  // namespace viewsan::pass
