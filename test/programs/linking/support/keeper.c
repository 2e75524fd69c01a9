void keep(int* place, int value) { *place = value; }
