/* Runs on any libc, however old. It copies `input` to `copy`, and prints LD_PRELOAD. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int main(void) {
  char bytes[100];
  int from = open("input", O_RDONLY), to = creat("copy", 0644);
  for (ssize_t size; (size = read(from, bytes, sizeof bytes)) > 0;) write(to, bytes, size);
  printf("[%s]\n", getenv("LD_PRELOAD") ? getenv("LD_PRELOAD") : "");
  return 0;
}
