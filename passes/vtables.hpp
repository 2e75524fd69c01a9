// Recognises vtable pointers, also where Clang has not tagged them: at -O0 and with
// -fno-strict-aliasing.
#pragma once

#include "runtime_calls.hpp"

namespace viewsan::pass {

// True for a vector too, when one of its lanes is a vtable pointer.
bool stores_vtable_pointer(const llvm::StoreInst& store);

// An integer with a bit for each pointer in the store that counts as a write.
llvm::Value* changed_vtable_lanes(Builder& builder, llvm::StoreInst& store);

bool is_loaded_vtable_pointer(const llvm::Value& value);

}  // namespace viewsan::pass
