// Leaves a binary tree of small blocks reachable at exit, and prints the time at which it returns.
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

struct node {
  struct node* children[2];
  long key;
};

struct node* volatile root;

static struct node* grow(long count) {
  if (count == 0) return NULL;
  struct node* node = malloc(sizeof *node);
  *node = (struct node){{grow(count / 2), NULL}, count};
  node->children[1] = grow((count - 1) / 2);
  return node;
}

int main(int argc, char** argv) {
  root = grow(argc > 1 ? atol(argv[1]) : 0);
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  printf("%ld.%09ld\n", now.tv_sec, now.tv_nsec);
}
