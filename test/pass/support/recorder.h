// What a test can ask of the recording runtime.
#pragma once

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

// Forgets what was recorded, and records the checks on these bytes from now on.
void watch(const void* begin, size_t size);

// Prints the name, then a letter for each watched byte: written (W), only read (r) or neither (.).
void show(const char* name);

// Makes the shadow say that this thread has already read these bytes.
void pretend_read(const void* begin, size_t size);

// Makes the thread's filter for these bytes of a block cover them alone, as read `age` epochs ago.
void pretend_filter(const void* begin, size_t size, unsigned age);

// The number of checks on watched bytes that have reached the runtime.
unsigned check_count(void);

unsigned call_depth(void);

#ifdef __cplusplus
}
#endif
