char library_table[10];
