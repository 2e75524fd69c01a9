// The fields of glibc's `FILE`, and its list of open streams.
#pragma once

#include <array>
#include <cstddef>
#include <cstdio>

#include "base/types.hpp"

extern "C" {
extern FILE* _IO_list_all;
void _IO_list_lock();
void _IO_list_unlock();
void _IO_list_resetlock();
}

namespace viewsan::rt::libc {

// -1 for a stream without one. `fileno` would set errno then.
inline int descriptor_of(const FILE* stream) {
  constexpr int kIsOnFile = 0x2000;  // A stream in memory leaves its number uninitialised.
  return (stream->_flags & kIsOnFile) != 0 ? std::max(stream->_fileno, -1) : -1;
}

inline Address buffer_of(const FILE* stream) { return address_of(stream->_IO_buf_base); }
inline bool has_buffered_input(const FILE* stream) {
  return stream->_IO_read_ptr < stream->_IO_read_end;
}
inline bool has_buffered_output(const FILE* stream) {
  return stream->_IO_write_ptr > stream->_IO_write_base;
}
// Such a stream has a second buffer, which is not public.
inline bool is_wide(const FILE* stream) { return stream->_mode > 0; }
inline bool has_room_for_output(const FILE* stream) {
  return stream->_IO_write_ptr < stream->_IO_write_end;
}

// The words that may point to the next stream in a list. A `popen` stream is in a second list: it
// is a `FILE`, a table of functions, a process id, and the next such stream.
inline std::array<Address, 2> links_of_stream(Address stream) {
  return {stream + offsetof(FILE, _chain), stream + sizeof(FILE) + 16};
}

// From glibc 2.40 each stream also points back, at the link that points to it.
inline Address stream_with_link_at(Address link) { return link - offsetof(FILE, _chain); }

// The word that points to the first stream.
inline Address stream_list_head() { return address_of(&_IO_list_all); }

// The lock is recursive.
inline void lock_stream_list() { _IO_list_lock(); }
inline void unlock_stream_list() { _IO_list_unlock(); }
inline void reset_stream_list_lock() { _IO_list_resetlock(); }

template <class Visit>
void for_each_stream(Visit visit) {
  lock_stream_list();
  for (const FILE* stream = _IO_list_all; stream != nullptr; stream = stream->_chain) visit(stream);
  unlock_stream_list();
}

}  // namespace viewsan::rt::libc
