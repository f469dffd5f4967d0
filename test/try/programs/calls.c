/*
 * Makes the calls of a script, and prints each result. Usage: calls SCRIPT
 * A line is a call's name and three numbers. A line "round" starts a new process, on new files. After each round the
 * files' checksums are printed. Descriptors and streams lie in four slots, and the files are "a", "b" and "c".
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *const names[] = {"a", "b", "c"}, *const modes[] = {"r", "w", "a", "r+", "w+", "a+"};
static const int flags[] = {O_RDONLY, O_WRONLY | O_CREAT | O_TRUNC, O_WRONLY | O_CREAT | O_APPEND,
                            O_RDWR,   O_RDWR | O_CREAT | O_TRUNC,   O_RDWR | O_CREAT | O_APPEND};
static int fds[4] = {-1, -1, -1, -1};
static FILE *streams[4];
static char out[1 << 21], in[1 << 21];
static volatile sig_atomic_t ticks;

static long checksum(const char *bytes, long count) {
  unsigned long sum = count;
  for (long at = 0; at < count; at++) sum = sum * 31 + bytes[at];
  return count < 0 ? count : (long)(sum >> 1);
}

static long file_checksum(const char *name) {
  int fd = open(name, O_RDONLY);
  unsigned long sum = fd < 0;
  for (long count; (count = read(fd, in, sizeof in)) > 0;) sum = sum * 31 + checksum(in, count);
  close(fd);
  return (long)(sum >> 1);
}

static long waited(pid_t pid) {
  int status;
  waitpid(pid, &status, 0);
  return status;
}

static long through_mapping(int fd) {
  struct stat status;
  if (fstat(fd, &status) < 0) return -1;
  char *bytes = mmap(NULL, status.st_size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  if (bytes == MAP_FAILED) return -1;
  bytes[status.st_size / 2] ^= 1;
  long sum = checksum(bytes, status.st_size);
  munmap(bytes, status.st_size);
  return sum;
}

static void *append_many(void *fd) {
  for (int step = 0; step < 2000; step++)
    if (write(*(int *)fd, "x", 1) != 1) abort();
  return NULL;
}

static long in_threads(int *fd) {
  pthread_t threads[4];
  for (int at = 0; at < 4; at++) pthread_create(&threads[at], NULL, append_many, fd);
  for (int at = 0; at < 4; at++) pthread_join(threads[at], NULL);
  return 0;
}

static void on_tick(int number) { ticks += number && write(fds[0], "x", 1) == 1; }

/* Returns how often the file was too short after a signal. It takes thousands to strike each instruction of a write. */
static long under_signals(void) {
  signal(SIGALRM, on_tick);
  long count = 0, wrong = 0;
  for (int round = 1; round <= 5000; round++) {
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {0, 20}}, NULL);
    while (ticks < round) count += write(fds[0], "x", 1);
    wrong += count + ticks != lseek(fds[0], 0, SEEK_END);
  }
  return ftruncate(fds[0], 0) + wrong;
}

#define ON(word) if (strcmp(name, word) == 0)

static long on_stream(const char *name, FILE **slot, long x, long y, const char *data) {
  ON("fopen") return *slot ? 0 : (*slot = fopen(names[x % 3], modes[y % 6])) ? 0 : -1;
  FILE *stream = *slot;
  if (!stream) return 0;
  ON("fclose") return *slot = NULL, fclose(stream);
  ON("freopen") return (*slot = freopen(names[x % 3], modes[y % 6], stream)) ? 0 : (fclose(stream), -1);
  /* C demands a seek between reading and writing. */
  ON("fwrite") return fseek(stream, 0, SEEK_CUR), (long)fwrite(data, 1, x, stream);
  ON("fread") return fseek(stream, 0, SEEK_CUR), checksum(in, fread(in, 1, x, stream));
  ON("fflush") return fflush(stream);
  ON("fseek") return fseek(stream, x, y % 3);
  ON("ftell") return ftell(stream);
  abort();
}

static long replace(int *slot, int fd) {
  if (fd >= 0 && *slot >= 0) close(*slot);
  if (fd >= 0) *slot = fd;
  return fd < 0 ? -1 : 0;
}

static long call(const char *name, int slot, long x, long y, const char *data) {
  int fd = fds[slot], other = fds[y % 4];
  struct stat status;
  struct iovec parts[] = {{(char *)data, x / 2}, {(char *)data + 7, x / 3}}, into = {in, x};
  char *const cat[] = {"cp", "a", "c", NULL};
  pid_t pid;
  ON("open") return replace(&fds[slot], open(names[x % 3], flags[y % 6], 0644));
  ON("close") return fds[slot] = -1, close(fd);
  ON("close-twice") return fds[slot] = -1, close(fd), close(fd);
  ON("write") return write(fd, data, x);
  ON("pwrite") return pwrite(fd, data, x, y - 1);
  ON("read") return checksum(in, read(fd, in, x));
  ON("pread") return checksum(in, pread(fd, in, x, y - 1));
  ON("seek") return lseek(fd, y % 2 ? x : -x, y % 3);
  ON("seek-to") return lseek(fd, x, SEEK_SET);
  ON("fstat") return fstat(fd, &status) < 0 ? -1 : status.st_size;
  ON("stat") return stat(names[x % 3], &status) < 0 ? -1 : status.st_size;
  ON("isatty") return isatty(fd) ? 1 : -1;
  ON("writev") return writev(fd, parts, 2);
  ON("readv") return checksum(in, readv(fd, &into, 1));
  ON("syscall") return syscall(SYS_write, fd, data, x);
  ON("dprintf") return fd < 0 ? 0 : dprintf(fd, "%ld\n", x);
  ON("ftruncate") return ftruncate(fd, x);
  ON("truncate") return truncate(names[y % 3], x);
  ON("fsync") return fsync(fd);
  ON("append") return fcntl(fd, F_SETFL, y % 2 ? O_APPEND : 0);
  ON("dup") return replace(&fds[y % 4], dup(fd));
  ON("dup2") return dup2(fd, other) < 0 ? -1 : 0;
  ON("sendfile") return sendfile(fd, other, NULL, x);
  ON("copy") return copy_file_range(other, NULL, fd, NULL, x, 0);
  ON("mmap") return through_mapping(fd);
  ON("flock") return flock(fd, LOCK_SH | LOCK_NB);
  ON("lock") return fcntl(fd, F_SETLK, &(struct flock){.l_type = F_WRLCK});
  ON("chdir") return x ? (mkdir("sub", 0755), chdir("sub")) : unlink("a") + chdir("..");
  ON("rename") return rename(names[x % 3], names[y % 3]);
  ON("link") return link(names[x % 3], names[y % 3]);
  ON("unlink") return unlink(names[x % 3]);
  ON("fdopen") return streams[slot] ? 0 : (streams[slot] = fdopen(fd, modes[y % 6])) ? (fds[slot] = -1, 0) : -1;
  ON("fork") {
    if ((pid = fork()) == 0) _exit(write(fd, data, x) != x);
    return waited(pid);
  }
  ON("vfork") {
    if ((pid = vfork()) == 0) _exit(close(fd) + execvp("cp", cat));
    return waited(pid);
  }
  ON("spawn") return posix_spawnp(&pid, "cp", NULL, NULL, cat, environ) ? -1 : waited(pid);
  ON("system") return system("cp a c");
  ON("exec") return execlp("cp", "cp", "a", "c", NULL);
  ON("_exit") _exit(0);
  ON("threads") return in_threads(&fds[slot]);
  ON("signals") return under_signals();
  return on_stream(name, &streams[slot], x, y, data);
}

/* The lines go out unbuffered, so that no child and no `exec` repeats or loses one. */
static void print(const char *name, long result, int error) {
  char line[80];
  if (write(1, line, snprintf(line, sizeof line, "%s %ld %d\n", name, result, result < 0 ? error : 0)) < 0) abort();
}

static void play(char *script) {
  char name[16];
  long slot, x, y, step = 0;
  for (int used; sscanf(script, "%15s %ld %ld %ld%n", name, &slot, &x, &y, &used) == 4; script += used) {
    long result = call(name, slot % 4, x, y, out + step++ % 1000);
    print(name, result, errno);
  }
  exit(0);
}

/* In a process of its own, so that each round starts with a library that has held nothing. */
static void reset(void) {
  for (int file = 0; file < 3; file++) {
    print(names[file], file_checksum(names[file]), 0);
    unlink(names[file]);
    int fd = file < 2 ? creat(names[file], 0644) : -1;
    if (fd >= 0 && (write(fd, out + file, file ? 300 : 200000) < 0 || close(fd) < 0)) abort();
  }
  exit(0);
}

int main(int argc, char **argv) {
  static char script[1 << 22];
  int fd = open(argv[argc - 1], O_RDONLY);
  if (read(fd, script, sizeof script - 1) < 0 || close(fd) < 0) return 2;
  for (unsigned long at = 0, state = 1; at < sizeof out; at++) out[at] = (state = state * 69069 + 1) >> 16;
  for (char *round = script, *next; round; round = next) {
    if ((next = strstr(round, "round\n"))) *next = 0, next += strlen("round\n");
    pid_t pid = fork();
    if (pid == 0) play(round);
    print("round", waited(pid), 0);
    if ((pid = fork()) == 0) reset();
    if (waited(pid) != 0) return 1;
  }
  return 0;
}
