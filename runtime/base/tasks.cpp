#include "base/tasks.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <fmt/core.h>

#include <charconv>

#include "base/kernel.hpp"
#include "base/text_file.hpp"

namespace viewsan::rt {
namespace {

using Text = std::string_view;

std::optional<std::string> read_task_file(int kernel_id, Text name) {
  return read_file(fmt::format("/proc/self/task/{}/{}", kernel_id, name));
}

// Takes a number and the character after it from the front of the text.
u64 take_number(Text& text, int base) {
  if (text.starts_with("0x")) text.remove_prefix(2);
  u64 number = 0;
  const char* end = std::from_chars(text.begin(), text.end(), number, base).ptr;
  text.remove_prefix(std::min<Size>(end + 1 - text.begin(), text.size()));
  return number;
}

Text field(Text status, Text name) {
  const std::string label = fmt::format("\n{}:\t", name);
  const Size start = status.find(label);
  return start == Text::npos ? "?" : status.substr(start + label.size());
}

u64 number_in(Text status, Text name, int base) {
  Text text = field(status, name);
  return take_number(text, base);
}

}  // namespace

std::vector<int> task_ids() {
  const long folder = kernel(SYS_open, "/proc/self/task", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder < 0) return {};
  std::vector<int> ids;
  std::vector<char> entries(kPageSize);
  for (long size = 0; (size = kernel(SYS_getdents64, folder, entries.data(), kPageSize)) > 0;) {
    for (long at = 0; at < size;) {
      const auto* entry = reinterpret_cast<const dirent64*>(&entries[at]);
      Text name = entry->d_name;
      if (const u64 id = take_number(name, 10); id != 0) ids.push_back(static_cast<int>(id));
      at += entry->d_reclen;
    }
  }
  kernel(SYS_close, folder);
  return ids;
}

std::optional<TaskStatus> task_status(int kernel_id) {
  const std::optional<std::string> status = read_task_file(kernel_id, "status");
  if (!status) return std::nullopt;
  return TaskStatus{field(*status, "State")[0],
                    number_in(*status, "SigCgt", 16) & ~number_in(*status, "SigBlk", 16),
                    number_in(*status, "voluntary_ctxt_switches", 10)};
}

std::optional<SystemCall> blocked_call(int kernel_id) {
  const std::optional<std::string> line = read_task_file(kernel_id, "syscall");
  if (!line || line->starts_with("running") || line->starts_with('-')) return std::nullopt;
  Text text = *line;
  SystemCall call{static_cast<long>(take_number(text, 10)), {}};
  for (u64& argument : call.arguments) argument = take_number(text, 16);
  return call;
}

std::optional<std::vector<Range>> shared_mappings() {
  const std::optional<std::string> maps = read_task_file(kernel_thread_id(), "maps");
  if (!maps) return std::nullopt;
  std::vector<Range> shared;
  for (Text line : split_lines(*maps)) {
    const Range range{take_number(line, 16), take_number(line, 16)};
    if (line.size() > 3 && line[3] == 's') shared.push_back(range);
  }
  return shared;
}

}  // namespace viewsan::rt
