// `FILE` and `DIR` streams. A stream owns its descriptor, so only the stream is in the ledger.
#pragma once

#include "checks/caller.hpp"

namespace viewsan::rt {

enum class StreamType : u8 { file, directory };

// `descriptor` is negative for a stream without one. `is_new` is false when the program gave it.
void stream_opened(const void* stream, StreamType type, int descriptor, bool is_new,
                   const char* name, Caller caller);
void stream_closing(const void* stream, int descriptor, Caller caller);
// After `fcloseall`. glibc leaves the descriptors open, but the program has done its part.
void all_files_closed();

}  // namespace viewsan::rt
