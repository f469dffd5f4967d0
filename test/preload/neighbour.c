/* Another preloaded library: it writes before the probe's constructor, opens a file in malloc, and wraps `write`. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

void *__libc_malloc(size_t);
static int writes;

void *malloc(size_t size) {
  close(open("input", O_RDONLY));
  return __libc_malloc(size);
}

ssize_t write(int fd, const void *data, size_t size) {
  writes++;
  return ((ssize_t(*)(int, const void *, size_t))dlsym(RTLD_NEXT, "write"))(fd, data, size);
}

__attribute__((constructor)) static void first(void) {
  FILE *stream = fopen("early", "a");
  fputs("early", stream);
  fclose(stream);
}

__attribute__((destructor)) static void last(void) {
  if (writes) fprintf(stderr, "the neighbour saw %d writes\n", writes);
}
