// Shared mappings of files and of System V segments. Where two show the same pages, the later is an
// alias of the earlier, so that both have one history and one set of sync variables.
#pragma once

#include <optional>

#include "base/types.hpp"

namespace viewsan::rt {

struct FilePlace {
  std::pair<u64, u64> file;  // Device and inode.
  u64 offset;
};

// All take whole pages.
void shared_file_mapped(Range range, FilePlace place);
// A history that another mapping still shows moves there.
void shared_file_unmapping(Range range);
std::optional<FilePlace> shared_file_at(Address address);

}  // namespace viewsan::rt
