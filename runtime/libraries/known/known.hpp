// The libraries that are understood. Each has its rows in a file of this folder.
#pragma once

#include "libraries/row.hpp"

namespace viewsan::rt::libraries {

extern const Library kAbseil, kBoostContext, kBoostFiber, kGlib, kGobject, kOpenMp, kQt5, kQt6,
    kQtConcurrent, kTbb, kTbbAllocator, kUrcu, kUrcuContainers, kUring;

// For the calls that checked code makes to libstdc++ and libc++.
std::span<const Row> cxx_library_rows();

}  // namespace viewsan::rt::libraries
