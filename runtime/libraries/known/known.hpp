// The libraries that are understood. Each has its rows in a file of this folder.
#pragma once

#include "libraries/row.hpp"

namespace viewsan::rt::libraries {

extern const Library kAbseil, kBoostContext, kBoostFiber, kGlib, kGobject, kOpenMp, kQt5, kQt6,
    kQtConcurrent, kTbb, kTbbAllocator, kUrcu, kUrcuContainers, kUring;

}  // namespace viewsan::rt::libraries
