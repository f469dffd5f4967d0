/*
 * `flood SEED PROCESSES FILES CALLS [scribble]` reads files at random, once a file named `go` is there. Each process
 * prints its pid, and its calls and bytes for each file. With `scribble` it then writes noise over all shared memory.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static void scribble(int one_in) {
  char line[512];
  FILE *maps = fopen("/proc/self/maps", "r");
  for (unsigned char *start, *end; fgets(line, sizeof line, maps);) {
    if (!strstr(line, "/SYSV") || sscanf(line, "%p-%p", &start, &end) != 2) continue;
    for (unsigned char *at = start; at < end && at < start + (1 << 20); at += 1 + random() % one_in) *at = random();
  }
  fclose(maps);
}

static void work(int files, long calls, int scribbles) {
  static long counts[1000], bytes[1000];
  int fds[1000];
  char buffer[512], *line;
  for (int file = 0; file < files; file++) {
    sprintf(buffer, "%d", file);
    fds[file] = open(buffer, O_RDONLY);
  }
  for (long call = 0; call < calls; call++) {
    int file = random() % files;
    counts[file]++;
    bytes[file] += pread(fds[file], buffer, 1 + random() % sizeof buffer, random() % 1000);
    if (scribbles && call % (calls / 20) == calls / 40) scribble(1 << (2 + call * 20 / calls % 12));
  }
  for (int file = 0; file < files; file++)
    if (asprintf(&line, "%d %d %ld %ld\n", getpid(), file, counts[file], bytes[file]) > 0) write(1, line, strlen(line));
}

int main(int count, char **arguments) {
  dprintf(2, "waiting %d\n", getppid());
  while (access("../go", F_OK) != 0) usleep(2000);
  for (int process = 0; process < atoi(arguments[2]); process++) {
    if (fork() != 0) continue;
    srandom(atoi(arguments[1]) + process);
    work(atoi(arguments[3]), atol(arguments[4]), count > 5);
    _exit(0);
  }
  int status, failed = 0;
  while (wait(&status) > 0) failed |= status;
  dprintf(2, "done %d\n", failed);
  return failed != 0;
}
