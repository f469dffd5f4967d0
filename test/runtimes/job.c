// Writes 2,000 blocks of 512 bytes, reads them back, says which glibc it ran on, and exits 3.
#include <fcntl.h>
#include <gnu/libc-version.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BLOCKS = 2000, BLOCK_BYTES = 512, SUCCESS = 3 };

int main(void) {
  char block[BLOCK_BYTES], back[BLOCK_BYTES];
  int fd = open("data", O_RDWR | O_CREAT | O_EXCL, 0600);
  for (int at = 0; at < BLOCKS; at++) {
    memset(block, at, sizeof block);
    if (write(fd, block, sizeof block) != BLOCK_BYTES) return perror("write"), 1;
  }
  for (int at = 0; at < BLOCKS; at++) {
    memset(block, at, sizeof block);
    if (pread(fd, back, sizeof back, (off_t)at * BLOCK_BYTES) != BLOCK_BYTES) return perror("read"), 1;
    if (memcmp(block, back, sizeof block) != 0) return fputs("wrong data\n", stderr), 1;
  }
  struct stat status;
  if (fsync(fd) != 0 || close(fd) != 0 || stat("data", &status) != 0 || unlink("data") != 0) return perror("end"), 1;
  printf("glibc %s, %lld bytes\n", gnu_get_libc_version(), (long long)status.st_size);
  return SUCCESS;
}
