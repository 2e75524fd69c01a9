#include "intercept/rows.hpp"

namespace viewsan::rt {
namespace {

void check_touch(const Call& call, Touch touch) {
  const auto size = static_cast<long>(touch.size);
  switch (touch.type) {
    case Touch::Type::read:
      return call.reads(pointer_to(touch.address), size);
    case Touch::Type::write:
      return call.writes(pointer_to(touch.address), size);
    case Touch::Type::guarded_write:
      if (!call.caller.is_checked()) return;
      return observe([&](Thread& thread) {
        check_guarded_write(thread, {touch.address, touch.address + size}, call.caller.site());
      });
    case Touch::Type::read_text:
      return call.reads_text(pointer_to<char>(touch.address), touch.size);
    case Touch::Type::write_text:
      return call.writes_text(pointer_to<char>(touch.address), touch.size);
    case Touch::Type::read_wide:
      return call.reads_text(pointer_to<wchar_t>(touch.address), touch.size);
    case Touch::Type::write_wide:
      return call.writes_text(pointer_to<wchar_t>(touch.address), touch.size);
  }
}

}  // namespace

void check_touches(const Call& call, std::initializer_list<Touch> touches) {
  if (!call.is_checked()) return;
  for (const Touch touch : touches) {
    if (touch.address != 0) check_touch(call, touch);
  }
}

void reads_path(const Call& call, Word path) {
  if (path == 0 || !call.is_checked()) return;
  call.reads(pointer_to(path), static_cast<long>(readable_path(pointer_to<char>(path)).size()));
}

}  // namespace viewsan::rt
