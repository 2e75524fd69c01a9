static volatile char table[24 << 20];

static void fill(void) {
  for (unsigned long i = 0; i < sizeof table; i += 4096) table[i] = 1;
}

__attribute__((constructor)) static void construct(void) { fill(); }
void fill_table(void) { fill(); }
