// Views as values that the program can hold. Taking one orders nothing.
#pragma once

#include "threads/thread.hpp"

namespace viewsan::rt {

// All that the thread has written or seen so far, and none of what it writes next.
View snapshot(Thread& thread);

bool has_seen_latest(const Thread& thread, Range object);
std::string format_view(const View& view);

}  // namespace viewsan::rt
