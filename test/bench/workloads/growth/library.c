// What reloaded_library.c loads: 4,096 instructions, each of which writes a word of its own.
#define X1 state[__COUNTER__] = 1;
#define X8 X1 X1 X1 X1 X1 X1 X1 X1
#define X64 X8 X8 X8 X8 X8 X8 X8 X8
#define X512 X64 X64 X64 X64 X64 X64 X64 X64

volatile long state[4096];

void work(void) { X512 X512 X512 X512 X512 X512 X512 X512 }
