#include "base/log.hpp"

#include <fcntl.h>
#include <spdlog/details/null_mutex.h>
#include <spdlog/logger.h>
#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/base_sink.h>
#include <spdlog/spdlog.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include <array>
#include <cstring>

#include "base/limits.hpp"
#include "base/lock.hpp"

namespace viewsan::rt {
namespace {

constinit std::array<std::atomic<bool>, STDERR_FILENO + 1> was_closed{};

void set_closed(unsigned descriptor, bool is_closed) {
  if (descriptor < was_closed.size()) was_closed[descriptor] = is_closed;
}

bool is_terminal(int descriptor) {
  termios settings{};
  return kernel(SYS_ioctl, descriptor, TCGETS, &settings) == 0;
}

void write_to_standard_stream(int descriptor, std::string_view text) {
  const KeepErrno keep_errno;
  if (descriptor > STDERR_FILENO || !was_closed[descriptor] || is_terminal(descriptor))
    write_all(descriptor, text);
}

long open_for_appending(const std::string& path) {
  const auto open = [&] {
    return kernel(SYS_open, path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
  };
  if (const long file = open(); file != -EMFILE) return file;
  const SpareDescriptors spare;
  return open();
}

// spdlog's own sinks use stdio, whose locks the program may hold when a report is due.
class Sink final : public spdlog::sinks::base_sink<Lock> {
 public:
  std::string path = "stderr";
  int given = -1;  // A descriptor that the program chose, in place of the path.

  int descriptor() const {
    if (given >= 0) return given;
    if (path == "stderr") return STDERR_FILENO;
    return path == "stdout" ? STDOUT_FILENO : -1;
  }

 private:
  void sink_it_(const spdlog::details::log_msg& message) override {
    spdlog::memory_buf_t buffer;
    formatter_->format(message, buffer);
    const std::string_view text(buffer.data(), buffer.size());
    if (descriptor() >= 0) {
      write_to_standard_stream(descriptor(), text);
    } else if (!append_to_process_file(path, text)) {
      write_to_standard_error(fmt::format("ViewSanitizer: warning: cannot write {}.{}: {}\n{}",
                                          path, process_id(), strerrordesc_np(errno), text));
    }
  }
  void flush_() override {}
};

struct Log {
  std::shared_ptr<Sink> sink = std::make_shared<Sink>();
  spdlog::logger logger{"viewsan", sink};

  Log() { logger.set_pattern("%v", spdlog::pattern_time_type::utc); }
};

Log& log() {
  static Log instance;
  return instance;
}

}  // namespace

void set_log_destination(const std::string& path, int verbosity) {
  log().sink->path = path;
  log().sink->given = -1;
  log().logger.set_level(verbosity > 0 ? spdlog::level::debug : spdlog::level::info);
}

void set_log_descriptor(int descriptor) { log().sink->given = descriptor; }

std::string log_file_name() {
  const Sink& sink = *log().sink;
  return sink.descriptor() >= 0 ? "" : fmt::format("{}.{}", sink.path, process_id());
}

bool log_is_terminal() { return is_terminal(log().sink->descriptor()); }

void write_to_standard_error(std::string_view text) {
  write_to_standard_stream(STDERR_FILENO, text);
}

void note_standard_stream_closed(int descriptor) { set_closed(descriptor, true); }
void note_standard_stream_redirected(int descriptor) { set_closed(descriptor, false); }

void print(std::string_view text) { log().logger.info("{}", text); }
void note(std::string_view message) { log().logger.debug("ViewSanitizer: {}", message); }
void warn(std::string_view message) { log().logger.warn("ViewSanitizer: warning: {}", message); }

void fatal(std::string_view message) {
  log().logger.critical("ViewSanitizer: error: {}", message);
  exit_now(1);
}

bool append_to_process_file(const std::string& prefix, std::string_view text) {
  const std::string path = fmt::format("{}.{}", prefix, process_id());
  const long file = open_for_appending(path);
  if (file < 0) {
    errno = static_cast<int>(-file);
    return false;
  }
  const bool written = write_all(static_cast<int>(file), text);
  kernel(SYS_close, file);
  return written;
}

}  // namespace viewsan::rt
