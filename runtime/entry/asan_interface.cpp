// AddressSanitizer's interface, but for poisoning.
#include "base/log.hpp"
#include "entry/link_only.hpp"
#include "report/hooks.hpp"

// NOLINTBEGIN(readability-identifier-naming)
namespace viewsan::rt {

VIEWSAN_EXPORT void __asan_set_death_callback(void (*callback)()) { set_death_callback(callback); }
VIEWSAN_EXPORT void __asan_set_error_report_callback(void (*callback)(const char*)) {
  set_report_callback(callback);
}

VIEWSAN_EXPORT void __asan_report_error() { fatal("the program called __asan_report_error"); }

VIEWSAN_EXPORT const char* __asan_get_report_description() { return ""; }
VIEWSAN_EXPORT const char* __asan_locate_address() { return "unknown"; }

// The shadow and the reports are not in AddressSanitizer's form.
VIEWSAN_LINK_ONLY(__asan_get_shadow_mapping)
VIEWSAN_LINK_ONLY(__asan_get_current_fake_stack)
VIEWSAN_LINK_ONLY(__asan_addr_is_in_fake_stack)
VIEWSAN_LINK_ONLY(__asan_suppress_fake_stack)
VIEWSAN_LINK_ONLY(__asan_unsuppress_fake_stack)
VIEWSAN_LINK_ONLY(__asan_handle_no_return)
VIEWSAN_LINK_ONLY(__asan_report_present)
VIEWSAN_LINK_ONLY(__asan_get_report_pc)
VIEWSAN_LINK_ONLY(__asan_get_report_bp)
VIEWSAN_LINK_ONLY(__asan_get_report_sp)
VIEWSAN_LINK_ONLY(__asan_get_report_address)
VIEWSAN_LINK_ONLY(__asan_get_report_access_type)
VIEWSAN_LINK_ONLY(__asan_get_report_access_size)
VIEWSAN_LINK_ONLY(__asan_get_alloc_stack)
VIEWSAN_LINK_ONLY(__asan_get_free_stack)
VIEWSAN_LINK_ONLY(__asan_describe_address)
VIEWSAN_LINK_ONLY(__asan_print_accumulated_stats)
VIEWSAN_LINK_ONLY(__asan_update_allocation_context)

// What Clang emits under -fsanitize=address even when no function is AddressSanitizer's to check.
VIEWSAN_LINK_ONLY(__asan_init)
VIEWSAN_LINK_ONLY(__asan_version_mismatch_check_v8)
VIEWSAN_LINK_ONLY(__asan_poison_cxx_array_cookie)
VIEWSAN_EXPORT Size __asan_load_cxx_array_cookie(const Size* cookie) { return *cookie; }

// A switch of stacks needs no announcement.
VIEWSAN_LINK_ONLY(__sanitizer_start_switch_fiber)
VIEWSAN_EXPORT void __sanitizer_finish_switch_fiber(void*, const void** old_bottom,
                                                    Size* old_size) {
  if (old_bottom != nullptr) *old_bottom = nullptr;
  if (old_size != nullptr) *old_size = 0;
}

}  // namespace viewsan::rt
// NOLINTEND(readability-identifier-naming)
