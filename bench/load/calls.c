// usage: calls PAUSE_MS PROCESSES [KIND COUNT]...
// After the pause, each process makes COUNT calls of each kind in turn, on a file of its own in this directory.
// Prints the seconds that each kind took, and the resident bytes at the end, as JSON.
#define _GNU_SOURCE
#include <err.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { PAGE = 4096, FILE_PAGES = 256, FILES_PER_CHILD = 10, READS_PER_TICK = 100, TICK_MS = 10, REST_MS = 100 };
enum { FILES_IN_TURN = 1000 };

static char path[PATH_MAX + 32];
static char data[FILE_PAGES * PAGE];
static int fd;

static long checked(long result) {
  if (result < 0) err(1, "%s", path);
  return result;
}

static void whole(long moved, long size) {
  if (checked(moved) != size) errx(1, "%s: moved %ld of %ld bytes", path, moved, size);
}

static void pause_ms(long ms) { nanosleep(&(struct timespec){ms / 1000, ms % 1000 * 1000000}, NULL); }

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static void reap(void) {
  int status;
  checked(wait(&status));
  if (status != 0) errx(1, "a child ended with status %d", status);
}

static void read_page(long step) { whole(pread(fd, data, PAGE, step % FILE_PAGES * PAGE), PAGE); }
// No read follows the one before, so the probe can write none as a repeat.
static void read_scattered(long step) { read_page(step * 7); }
static void write_page(long step) { whole(pwrite(fd, data, PAGE, step % FILE_PAGES * PAGE), PAGE); }
static void open_close(long step) { checked(close(checked(open(path, O_RDONLY)))); }
static void status(long step) { checked(stat(path, &(struct stat){0})); }

// By a relative path, and on more files than a ring remembers names.
static void status_in_turn(long step) {
  static char names[FILES_IN_TURN][32];
  char *name = names[step % FILES_IN_TURN];
  if (step < FILES_IN_TURN) {
    mkdir("in-turn", 0700);
    sprintf(name, "in-turn/file-%ld", step);
    checked(close(checked(open(name, O_RDONLY | O_CREAT, 0600))));
  }
  checked(stat(name, &(struct stat){0}));
}

static void new_file(long step) {
  char name[64];
  snprintf(name, sizeof name, "new-%d-%ld", getpid(), step);
  int file = checked(open(name, O_RDWR | O_CREAT | O_EXCL, 0600));
  whole(write(file, data, 1), 1);
  whole(pread(file, data, 1, 0), 1);
  checked(close(file));
  checked(unlink(name));
}

static void new_process(long step) {
  if (checked(fork()) > 0) return reap();
  for (int file = 0; file < FILES_PER_CHILD; file++) new_file(file);
  _exit(0);
}

static void execute(long step) {
  if (posix_spawn(NULL, "/bin/true", NULL, NULL, (char *[]){"true", NULL}, environ)) errx(1, "cannot start /bin/true");
  reap();
}

static void tick(long step) {
  for (int page = 0; page < READS_PER_TICK; page++) read_page(step * READS_PER_TICK + page);
  pause_ms(TICK_MS);
}

typedef void Call(long step);

static const struct {
  const char *name;
  Call *call;
} KINDS[] = {
    {"read", read_page}, {"write", write_page}, {"open-close", open_close},
    {"stat", status},    {"file", new_file},    {"process", new_process},
    {"exec", execute},   {"tick", tick},        {"stat-in-turn", status_in_turn},
    {"scattered", read_scattered},
};

static Call *call_named(const char *name) {
  for (size_t at = 0; at < sizeof KINDS / sizeof *KINDS; at++) {
    if (strcmp(KINDS[at].name, name) == 0) return KINDS[at].call;
  }
  errx(2, "no kind of call is named %s", name);
}

static void open_own_file(int index) {
  if (!getcwd(path, PATH_MAX)) err(1, "getcwd");
  sprintf(path + strlen(path), "/data-%d", index);
  fd = checked(open(path, O_RDWR | O_CREAT, 0600));
  whole(pwrite(fd, data, sizeof data, 0), sizeof data);
}

static void repeat(Call *call, long count) {
  for (long step = 0; step < count; step++) call(step);
}

// The children start together, when the last writer of the pipe has closed it.
static double in_parallel(int processes, Call *call, long count) {
  int gate[2];
  checked(pipe(gate));
  for (int index = 0; index < processes; index++) {
    if (checked(fork()) > 0) continue;
    open_own_file(index);
    close(gate[1]);
    checked(read(gate[0], data, 1));
    repeat(call, count);
    _exit(0);
  }
  double start = now();
  close(gate[0]);
  close(gate[1]);
  for (int index = 0; index < processes; index++) reap();
  return now() - start;
}

static double alone(Call *call, long count) {
  double start = now();
  repeat(call, count);
  return now() - start;
}

// statm is quicker, but may be off by many pages.
static long resident_bytes(void) {
  FILE *file = fopen("/proc/self/smaps_rollup", "r");
  long kibibytes;
  if (!file || fscanf(file, "%*[^\n] Rss: %ld", &kibibytes) != 1) errx(1, "cannot read /proc/self/smaps_rollup");
  fclose(file);
  return kibibytes * 1024;
}

int main(int argc, char **argv) {
  if (argc < 3 || argc % 2 == 0) errx(2, "usage: calls PAUSE_MS PROCESSES [KIND COUNT]...");
  int processes = atoi(argv[2]);
  if (processes == 1) open_own_file(0);
  pause_ms(atol(argv[1]));
  printf("{");
  for (int at = 3; at < argc; at += 2) {
    // Lets an agent catch up, so that one kind does not pay for another.
    if (at > 3) pause_ms(REST_MS);
    Call *call = call_named(argv[at]);
    long count = atol(argv[at + 1]);
    printf("\"%s\": %.9f, ", argv[at], processes == 1 ? alone(call, count) : in_parallel(processes, call, count));
  }
  printf("\"residentBytes\": %ld}\n", resident_bytes());
}
