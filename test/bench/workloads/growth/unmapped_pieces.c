// usage: unmapped_pieces PIECES
//
// A stream is mapped once, and each piece is unmapped when it is done. Only one is ever resident.
#include <stdlib.h>
#include <sys/mman.h>

enum { kPiece = 256 << 10, kStride = 512 };

int main(int argc, char** argv) {
  const long size = atol(argv[1]) * kPiece;
  char* stream = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (stream == MAP_FAILED) abort();
  for (char* piece = stream; piece < stream + size; piece += kPiece) {
    for (int i = 0; i < kPiece; i += kStride) ((volatile char*)piece)[i] = 1;
    munmap(piece, kPiece);
  }
}
