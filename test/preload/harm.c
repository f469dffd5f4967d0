/* `harm NAME`: programs that notice what a library inside them does. Each exits with 0, with the probe or without. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/landlock.h>
#include <pthread.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHECK(condition) ((condition) ? 0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), _exit(1), 0))

static void put(const char *name) {
  int fd = open(name, O_WRONLY | O_CREAT | O_APPEND, 0644);
  CHECK(write(fd, "0123456789", 10) == 10 && close(fd) == 0);
}

static void await(void) {
  int status;
  CHECK(wait(&status) > 0 && status == 0);
}

/* The kernel ends each of these before it reads the pointer, or finds it bad. */
static void bad_pointers(void) {
  char *volatile bad = (char *)8,
                 *pages = mmap(NULL, 12288, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  char *arguments[] = {"true", NULL}, *bad_entry[] = {"A=1", bad, NULL};
  struct stat status;
  int ends[2], input = open("input", O_RDONLY);
  CHECK(access(bad, -1) == -1 && errno == EINVAL);
  CHECK(fstatat(AT_FDCWD, bad, &status, -1) == -1 && unlinkat(AT_FDCWD, bad, -1) == -1 && errno == EINVAL);
  CHECK(open(bad, O_TMPFILE | O_RDONLY, 0) == -1 && errno == EINVAL && truncate(bad, -1) == -1 && errno == EINVAL);
  CHECK(renameat2(AT_FDCWD, bad, AT_FDCWD, bad, -1) == -1 && errno == EINVAL);
  CHECK(link("missing", bad) == -1 && errno == ENOENT && symlink("", bad) == -1 && errno == ENOENT);
  CHECK(utimensat(AT_FDCWD, bad, (struct timespec[]){{0, UTIME_OMIT}, {0, UTIME_OMIT}}, 0) == 0);
  CHECK(pipe(ends) == 0 && splice(input, (void *)bad, ends[1], NULL, 0, 0) == 0);
  CHECK(execve("/bin/true", arguments, (char **)bad) == -1 && errno == EFAULT);
  CHECK(execve("/bin/true", arguments, bad_entry) == -1 && errno == EFAULT);
  /* A system path with no end, before a page that cannot be read. */
  memcpy(memset(pages, 'x', 8192), "/usr/", 5);
  CHECK(mprotect(pages + 8192, 4096, PROT_NONE) == 0 && stat(pages, &status) == -1 && errno == ENAMETOOLONG);
}

static char *variables[5001], *writer[] = {"sh", "-c", "echo 123456789 >>spawned", NULL};

static void fill_variables(void) {
  for (int index = 0; index < 5000; index++) asprintf(&variables[index], "V%d=1", index);
}

static void *use_stack(void *unused) {
  struct stat status;
  for (int round = 0; round < 3000; round++) stat("input", &status), access("input", X_OK);
  put("own");
  CHECK(posix_spawnp(NULL, "sh", NULL, NULL, writer, variables) == 0);
  await();
  return NULL;
}

/* Prints the bytes of a thread's stack that calls, stack samples and a spawn with a large environment have used. */
static void stack_depth(void) {
  static char stack[1 << 18] __attribute__((aligned(4096)));
  pthread_t thread;
  pthread_attr_t attributes;
  size_t untouched = 0;
  fill_variables();
  pthread_attr_init(&attributes), pthread_attr_setstack(&attributes, memset(stack, 0x5a, sizeof stack), sizeof stack);
  CHECK(pthread_create(&thread, &attributes, use_stack, NULL) == 0 && pthread_join(thread, NULL) == 0);
  while (stack[untouched] == 0x5a) untouched++;
  printf("%zu\n", sizeof stack - untouched);
}

static long mapped_pages(void) {
  long pages = 0;
  FILE *status = fopen("/proc/self/statm", "r");
  CHECK(fscanf(status, "%ld", &pages) == 1 && fclose(status) == 0);
  return pages;
}

/* As a server that renews itself by fork. */
static void generations(void) {
  int ends[2];
  char byte;
  CHECK(pipe(ends) == 0);
  if (fork()) return close(ends[1]), (void)CHECK(read(ends[0], &byte, 1) == 1);
  put("log");
  long before = mapped_pages();
  for (int generation = 0; generation < 100; generation++, put("log"))
    if (fork()) _exit(0);
  CHECK(mapped_pages() - before < 100 && write(ends[1], "", 1) == 1);
}

/* A vfork child's new environment is in its parent's memory. */
static void many_vforks(void) {
  fill_variables();
  put("own");
  long before = mapped_pages();
  for (int round = 0; round < 30; round++, await())
    if (vfork() == 0) execve("/bin/sh", writer, variables), _exit(1);
  CHECK(mapped_pages() - before < 100);
}

static volatile int is_done;

static void *stay_busy(void *name) {
  for (int round = 0; round < 5000 && !is_done; round++) put(name);
  return NULL;
}

static void busy_forks(void) {
  static char *names[] = {"a", "b", "c", "d"};
  pthread_t threads[4];
  for (int index = 0; index < 4; index++) pthread_create(&threads[index], NULL, stay_busy, names[index]);
  for (int round = 0; round < 100; round++)
    if (fork() == 0) put("children"), put(names[round % 4]), _exit(0);
  for (int round = 0; round < 100; round++) await();
  is_done = 1;
  for (int index = 0; index < 4; index++) pthread_join(threads[index], NULL);
}

/* Programs test for a function by a weak symbol, or with dlsym. */
extern char pidfd_spawn[] __attribute__((weak)), openat2[] __attribute__((weak));
extern char io_uring_queue_init[] __attribute__((weak)), io_queue_init[] __attribute__((weak));

static void weak_symbols(void) {
  printf("%d %d %d %d", !pidfd_spawn, !openat2, !io_uring_queue_init, !io_queue_init);
  printf(" %d %d\n", !dlsym(RTLD_DEFAULT, "io_uring_queue_init_params"), !dlsym(RTLD_DEFAULT, "io_setup"));
}

#ifdef __x86_64__
int old_spawn(pid_t *, const char *, void *, void *, char **, char **);
__asm__(".symver old_spawn, posix_spawn@GLIBC_2.2.5");
#endif

/* Only the old version hands a script with no `#!` to the shell. */
static void old_versions(void) {
  char *arguments[] = {"script", NULL};
  CHECK(posix_spawn(NULL, "../script", NULL, NULL, arguments, environ) == ENOEXEC);
#ifdef __x86_64__
  CHECK(old_spawn(NULL, "../script", NULL, NULL, arguments, (char *[]){NULL}) == 0);
  await();
#endif
}

/* Its children may read the system's directories, and so not the probe. */
static void landlock(void) {
  struct landlock_ruleset_attr handled = {LANDLOCK_ACCESS_FS_READ_FILE};
  int rules = syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0);
  if (rules < 0) exit(puts("no Landlock") < 0);
  for (char **path = (char *[]){"/usr/bin", "/usr/lib", "/bin", "/lib", "/lib64", "/etc", NULL}; *path; path++) {
    struct landlock_path_beneath_attr rule = {LANDLOCK_ACCESS_FS_READ_FILE, open(*path, O_PATH)};
    syscall(SYS_landlock_add_rule, rules, LANDLOCK_RULE_PATH_BENEATH, &rule, 0);
  }
  CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 && syscall(SYS_landlock_restrict_self, rules, 0) == 0);
  CHECK(posix_spawn(NULL, "/bin/true", NULL, NULL, (char *[]){"true", NULL}, environ) == 0);
  await();
  CHECK(system(":") == 0);
}

static void huge_copy(void) {
  CHECK(copy_file_range(open("input", O_RDONLY), NULL, creat("copy", 0644), NULL, 5l << 30, 0) > 0);
}

int main(int count, char **arguments) {
#define RUN(name) \
  if (strcmp(arguments[1], #name) == 0) return name(), 0
  RUN(bad_pointers);
  RUN(stack_depth);
  RUN(generations);
  RUN(many_vforks);
  RUN(busy_forks);
  RUN(weak_symbols);
  RUN(old_versions);
  RUN(landlock);
  RUN(huge_copy);
  return 2;
}
