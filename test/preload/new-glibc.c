/* Functions that glibc gained after 2.28. With LIBRARY, it is a library that has `openat2` in glibc 2.43's version. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef LIBRARY
#include "../../packages/probe/src/system.h"
int openat2(int directory, const char *path, void *how, size_t size) { return KERNEL(437, directory, path, how, size); }
#else
int openat2(int directory, const char *path, void *how, size_t size);

int main(void) {
  int pidfd, fd = openat2(AT_FDCWD, "forked", (long[]){O_WRONLY | O_CREAT | O_EXCL, 0644, 0}, 24);
  write(fd, "1", 1);
  if (_Fork() == 0) _exit(write(fd, "2", 1) != 1);
  wait(NULL);
  write(fd, "3", 1);
  pidfd_spawn(&pidfd, "/bin/sh", NULL, NULL, (char *[]){"sh", "-c", "echo 1 >spawned", NULL}, (char *[]){NULL});
  pidfd_spawnp(&pidfd, "busybox", NULL, NULL, (char *[]){"busybox", "true", NULL}, (char *[]){NULL});
  while (wait(NULL) > 0) continue;
}
#endif
