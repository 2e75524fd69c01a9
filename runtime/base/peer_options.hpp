// The options of ThreadSanitizer, LeakSanitizer and AddressSanitizer that options.cpp does not
// honour. test/tools/test_peers.py fails on one that is in neither file.
#pragma once

#include <string_view>

namespace viewsan::rt {

// clang-format off
// These change no verdict here, and are accepted quietly.
inline constexpr std::string_view kIrrelevantOptions[] = {
    // How the other tool keeps its own state.
    "allocator_release_to_os_interval_ms", "can_use_proc_maps_statm", "clear_shadow_mmap_threshold",
    "compress_stack_depot", "decorate_proc_maps", "disable_coredump", "flush_memory_ms",
    "flush_symbolizer_ms", "force_background_thread", "full_address_space", "history_size",
    "max_redzone", "max_uar_stack_size_log", "memory_limit_mb", "min_uar_stack_size_log",
    "mmap_limit_mb", "no_huge_pages_for_shadow", "poison_history_size", "protect_shadow_gap",
    "quarantine_size", "redzone", "thread_local_quarantine_size_kb",
    "uar_noreserve", "unmap_shadow_on_exit", "use_madv_dontdump", "use_sigaltstack",
    // How it takes stacks, and words its reports.
    "allow_addr2line", "dedup_token_length", "demangle", "dump_instruction_bytes", "dump_registers",
    "enable_symbolizer_markup", "fast_unwind_on_check", "fast_unwind_on_fatal",
    "fast_unwind_on_malloc", "log_fallback_to_stderr", "malloc_context_size", "max_leaks",
    "print_cmdline", "print_full_thread_history", "print_legend", "print_module_map",
    "print_scariness", "print_stacktrace", "print_summary", "report_objects", "resolution",
    "second_deadlock_stack", "stack_trace_format", "suppress_equal_addresses", "suppress_equal_pcs",
    "suppress_equal_stacks", "symbolize", "symbolize_inline_frames", "symbolize_vs_style",
    // Aids for debugging or measuring the tool itself.
    "atexit", "debug", "heap_profile", "log_pointers", "log_threads", "print_stats",
    "profile_memory", "sleep_after_init", "sleep_before_dying", "sleep_before_init",
    "test_only_emulate_no_memorymap", "test_only_replace_dlopen_main_program", "tries",
    // Ways around limits of the other tool that we do not have.
    "allow_user_segv_handler", "atexit_sleep_ms", "check_malloc_usable_size",
    "cloak_sanitizer_signal_handlers", "die_after_fork", "ignore_noninstrumented_modules",
    "intercept_tls_get_addr", "legacy_pthread_cond", "shared_ptr_interceptor",
    "start_deactivated", "thread_suspend_fail", "use_detached", "use_ld_allocations",
    "verify_asan_link_order",
    // Details of a feature whose own switch is warned of below.
    "coverage_dir", "free_fill_byte", "html_cov_report", "malloc_fill_byte",
    "poison_array_cookie", "poison_partial", "sancov_path", "use_poisoned",
    // For other systems.
    "strip_env", "verify_interceptors", "windows_hook_rtl_allocators"};

// These could change a verdict, or lose output that a script waits for. Each is named in a warning,
// unless it has the value that says what we do anyway.
struct FixedOption {
  std::string_view key;
  std::string_view value;
};

inline constexpr FixedOption kFixedOptions[] = {
    // Checks that we do not make.
    {"check_initialization_order", "0"}, {"detect_invalid_join", "0"},
    {"detect_invalid_pointer_pairs", "0"}, {"detect_odr_violation", "0"},
    {"detect_write_exec", "0"}, {"handle_ioctl", "0"},
    {"handle_sigtrap", "0"}, {"max_free_fill_size", "0"}, {"max_malloc_fill_size", "0"},
    {"strict_init_order", "0"},
    {"strict_string_checks", "0"},
    // Checks that have no switch of their own.
    {"detect_stack_use_after_return", "1"}, {"report_globals", "1"}, {"strict_memcmp", "1"},
    {"check_printf", "1"}, {"intercept_intrin", "1"}, {"intercept_memcmp", "1"},
    {"intercept_memmem", "1"}, {"intercept_send", "1"}, {"intercept_stat", "1"},
    {"intercept_strchr", "1"}, {"intercept_strcmp", "1"}, {"intercept_strlen", "1"},
    {"intercept_strndup", "1"}, {"intercept_strpbrk", "1"}, {"intercept_strspn", "1"},
    {"intercept_strstr", "1"}, {"intercept_strtok", "1"}, {"poison_heap", "1"},
    {"replace_intrin", "1"}, {"replace_str", "1"},
    // What orders threads, and what keeps a block from being a leak.
    {"enable_annotations", "1"}, {"io_sync", "1"}, {"use_globals", "1"}, {"use_registers", "1"},
    {"use_root_regions", "1"}, {"use_stacks", "1"}, {"use_tls", "1"}, {"use_unaligned", "0"},
    // Limits on the program.
    {"allocator_frees_and_returns_null_on_realloc_zero", "1"}, {"hard_rss_limit_mb", "0"},
    {"max_allocation_size_mb", "0"}, {"soft_rss_limit_mb", "0"}, {"stop_on_start", "0"},
    // Output.
    {"cov_8bit_counters_out", ""}, {"cov_pcs_out", ""}, {"coverage", "0"}, {"log_exe_name", "0"},
    {"log_suffix", ""}, {"log_to_syslog", "0"}};
// clang-format on

}  // namespace viewsan::rt
