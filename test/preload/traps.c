/* `traps NAME`: programs that a library inside them could easily harm. Each writes every byte of its files once. */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <signal.h>
#include <spawn.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/sendfile.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>
#include <wchar.h>

#define CHECK(condition) ((condition) ? 0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), _exit(1), 0))

static char data[4096] = "0123456789", *self;
static int shared_fd;

static int make(const char *name) {
  int fd = open(name, O_WRONLY | O_CREAT | O_TRUNC, 0644);
  CHECK(fd >= 0);
  return fd;
}

static void put(int fd, int times) {
  while (times--) CHECK(write(fd, data, 10) == 10);
}

static void await(pid_t child) { CHECK(waitpid(child, NULL, __WALL) == child); }

static void every(int microseconds, void (*handler)(int), int flags) {
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = handler, .sa_flags = SA_RESTART | flags}, NULL);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, microseconds}, {0, microseconds}}, NULL);
}

static volatile int handled;
static void write_in_handler(int signal) {
  put(shared_fd, 1);
  if (++handled == 3000) every(0, SIG_IGN, 0);
}

static void signals(void) {
  int fd = make("main");
  shared_fd = make("handler");
  /* As small as programs make it, with nothing below it. */
  size_t size = getenv("ASAN_OPTIONS") ? 1 << 18 : 16384;
  char *stack = mmap(NULL, size + 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(stack, 4096, PROT_NONE);
  sigaltstack(&(stack_t){.ss_sp = stack + 4096, .ss_size = size}, NULL);
  every(100, write_in_handler, SA_ONSTACK);
  while (handled < 3000) put(fd, 1);
}

static sigjmp_buf back;
static void jump_back(int signal) { siglongjmp(back, 1); }

static void jumps(void) {
  static char byte;
  shared_fd = open("/proc/self/cwd/input", O_RDONLY);
  if (sigsetjmp(back, 1) == 0) every(100, jump_back, 0);
  if (++handled < 4000)
    for (;;) CHECK(pread(shared_fd, &byte, 1, 0) == 1);
  every(0, SIG_IGN, 0);
  put(make("after"), 100);
}

static void *block(void *unused) {
  CHECK(lockf(shared_fd, F_LOCK, 0) == -1);
  return NULL;
}

static void cancel(void) {
  int ready[2];
  shared_fd = make("locked");
  CHECK(pipe(ready) == 0);
  pid_t holder = fork();
  if (holder == 0) CHECK(lockf(shared_fd, F_LOCK, 0) == 0 && write(ready[1], data, 1) == 1 && pause());
  CHECK(read(ready[0], data, 1) == 1);
  for (int round = 0; round < 100; round++) {
    pthread_t thread;
    void *result;
    pthread_create(&thread, NULL, block, NULL);
    usleep(200);
    CHECK(pthread_cancel(thread) == 0 && pthread_join(thread, &result) == 0 && result == PTHREAD_CANCELED);
  }
  kill(holder, SIGKILL);
  await(holder);
  put(shared_fd, 10);
}

static void vforks(void) {
  int mine = make("parent"), other = make("child");
  put(mine, 3);
  pid_t child = vfork();
  if (child == 0) {
    dup2(other, mine);
    put(mine, 2);
    close(other);
    CHECK(chdir("sub") == 0);
    put(make("opened-by-child"), 1);
    execl("/no/such/program", "none", NULL);
    _exit(0);
  }
  await(child);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, other, 1);
  posix_spawn_file_actions_addclose(&actions, mine);
  CHECK(posix_spawn(&child, "/no/such/program", &actions, NULL, (char *[]){"none", NULL}, environ) == ENOENT);
  CHECK(posix_spawn(&child, self, &actions, NULL, (char *[]){"traps", "to_stdout", NULL}, environ) == 0);
  await(child);
  put(mine, 3);
  put(other, 1);
  put(make("opened-by-parent"), 1);
}

static void to_stdout(void) { put(1, 4); }

static int in_clone(void *name) {
  put(make(name), 5);
  put(shared_fd, 1);
  return 0;
}

static pid_t raw_fork(void) {
#ifdef __x86_64__
  long result = SYS_fork;
  __asm__ volatile("syscall" : "+a"(result) : : "rcx", "r11", "memory");
  return result;
#else
  return syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
#endif
}

static void forks(void) {
  static char stack[1 << 18];
  pid_t child;
  shared_fd = make("shared");
  put(shared_fd, 1);
  if ((child = fork()) == 0) _exit(in_clone("fork"));
  await(child);
  put(shared_fd, 1);
  if ((child = raw_fork()) == 0) _exit(in_clone("raw"));
  await(child);
  await(clone(in_clone, stack + sizeof stack, SIGCHLD, "clone"));
  await(clone(in_clone, stack + sizeof stack, SIGCHLD | CLONE_VM | CLONE_VFORK, "clone-vm"));
  put(shared_fd, 1);
}

static FILE *left_open;
__attribute__((destructor)) static void last_words(void) {
  if (left_open) fputs("after the destructors", left_open);
}

static void ends(void) {
  const char *names[] = {"exit", "killed", "exec"};
  for (int way = 0; way < 3; way++) {
    pid_t child = fork();
    if (child == 0) {
      put(make(names[way]), 7);
      if (way == 1) raise(SIGKILL);
      if (way == 2) execl(self, "traps", "nothing", NULL);
      _exit(0);
    }
    await(child);
  }
  left_open = fopen("flushed", "w");
}

static void nothing(void) {}

static int passed(int fd) {
  int pair[2];
  char room[CMSG_SPACE(sizeof fd)] = "";
  struct msghdr message = {.msg_iov = &(struct iovec){data, 1}, .msg_iovlen = 1, room, sizeof room};
  *CMSG_FIRSTHDR(&message) = (struct cmsghdr){CMSG_LEN(sizeof fd), SOL_SOCKET, SCM_RIGHTS};
  memcpy(CMSG_DATA(CMSG_FIRSTHDR(&message)), &fd, sizeof fd);
  CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, pair) == 0);
  CHECK(sendmsg(pair[0], &message, 0) == 1 && recvmsg(pair[1], &message, 0) == 1);
  memcpy(&fd, CMSG_DATA(CMSG_FIRSTHDR(&message)), sizeof fd);
  return fd;
}

static void duplicates(void) {
  int fd = make("duplicated");
  put(fd, 2);
  int copies[] = {dup(fd), dup2(fd, 40), dup3(fd, 700, O_CLOEXEC), fcntl(fd, F_DUPFD, 50), fd};
  for (int round = 0; round < 20; round++) put(copies[round % 5], 1 + round % 3);
  fd = make("moved");
  put(fd, 2);
  put(dup2(fd, 60), 1);
  close(fd);
  put(60, 2);
  int sent = make("passed"), received = passed(sent);
  for (int round = 0; round < 6; round++) put(round % 2 ? sent : received, 1);
  put(make("appended"), 2);
  put(open("appended", O_WRONLY | O_APPEND), 2);
  dup2(make("redirected"), 1);
  put(open("/dev/stdout", O_WRONLY), 3);
  /* What has the number next is no file. */
  int pair[2];
  close(make("closed"));
  CHECK(pipe(pair) == 0 && mkfifo("fifo", 0600) == 0);
  put(pair[1], 1);
  CHECK(read(pair[0], data, 10) == 10);
  put(open("fifo", O_RDWR), 1);
}

static void closes_all(void) {
  put(make("before"), 1);
  ((void (*)(int))dlsym(RTLD_DEFAULT, "closefrom"))(3);
  int pair[2], count = 0;
  CHECK(pipe(pair) == 0 && pair[0] == 3 && pair[1] == 4);
  put(pair[1], 1);
  CHECK(read(3, data, 10) == 10 && syscall(436, 3, ~0u, 0) == 0 && make("after") == 3);
  put(3, 2);
  for (DIR *table = opendir("/proc/self/fd"); readdir(table);) count++;
  CHECK(count == 7);
}

static void errors(void) {
  struct stat status;
  char *volatile nowhere = (char *)8, *volatile none = NULL;
  CHECK(!dlopen("no-such-library.so", RTLD_NOW));
  errno = EDOM;
  int fd = make("file");
  put(fd, 5000);
  CHECK(stat("file", &status) == 0 && close(dup(fd)) == 0 && readdir(opendir(".")) && errno == EDOM);
  CHECK(read(fd, data, 1) == -1 && errno == EBADF && open("missing", O_RDONLY) == -1 && errno == ENOENT);
  CHECK(write(999, data, 1) == -1 && errno == EBADF && close(-1) == -1 && errno == EBADF);
  CHECK(strstr(dlerror(), "no-such-library"));
  if (getenv("ASAN_OPTIONS")) return;
  CHECK(open(nowhere, O_RDONLY) == -1 && errno == EFAULT && stat(none, &status) == -1 && errno == EFAULT);
  CHECK(rename("file", nowhere) == -1 && execv(nowhere, (char *[]){"none", NULL}) == -1 && errno == EFAULT);
}

static void streams(void) {
  FILE *stream = fopen("narrow", "w"), *wide = fopen("wide", "w");
  for (int line = 0; line < 3000; line++) fprintf(stream, "%d\n", line), fwprintf(wide, L"%d\n", line);
  CHECK(freopen("reopened", "w", stream) && fputs("again", stream) >= 0 && fclose(stream) == 0);
  CHECK((stream = fopen("reopened", "a")) && fputs("more", stream) >= 0 && dprintf(make("printed"), "%d", 42) == 2);
  CHECK((stream = fopen("input", "rm")) && fgetc(stream) != EOF && fclose(stream) == 0);
  CHECK((stream = popen("echo piped", "r")) && fgets(data, 10, stream) && pclose(stream) == 0);
}

static void variants(void) {
  volatile int flags = O_RDONLY, size = 100;
  char buffer[100];
  struct stat status;
  int in = open("input", flags), out = make("output");
  struct iovec parts[] = {{buffer, 30}, {data, 70}};
  CHECK(read(in, buffer, size) == 100 && pread(in, buffer, size, 500) == 100 && readv(in, parts, 2) == 100);
  CHECK(preadv(in, parts, 2, 900) == 100 && preadv2(in, parts, 2, -1, 0) == 100);
  CHECK(writev(out, parts, 2) == 100 && syscall(SYS_write, out, data, 100) == 100 && sendfile(out, in, 0, 100) == 100);
  CHECK(pwrite(out, data, 100, 300) == 100 && pwritev(out, parts, 2, 400) == 100);
  CHECK(stat("input", &status) == 0 && lstat("input", &status) == 0 && fstat(in, &status) == 0);
  CHECK(fstatat(open("sub", flags), "../input", &status, 0) == 0 && openat(AT_FDCWD, "input", flags) >= 0);
}

static void *write_own_file(void *number) {
  char name[32];
  snprintf(name, sizeof name, "sub/%ld", (long)number % 20);
  int fd = open(name, O_WRONLY | O_CREAT | O_APPEND, 0644);
  put(fd, 20);
  close(fd);
  return NULL;
}

static void thousands(void) {
  pthread_t threads[100];
  for (long round = 0; round < 20; round++) {
    for (long index = 0; index < 100; index++) pthread_create(&threads[index], NULL, write_own_file, (void *)index);
    for (long index = 0; index < 100; index++) pthread_join(threads[index], NULL);
  }
  for (long index = 0; index < 2500; index++) {
    if (fork() == 0) _exit(write_own_file((void *)index) != NULL);
    if (index >= 30) wait(NULL);
  }
  while (wait(NULL) > 0) continue;
}

static void deep(void) {
  char name[201] = "";
  memset(name, 'd', 200);
  for (int depth = 0; depth < 30; depth++) {
    CHECK(mkdir(name, 0755) == 0 && chdir(name) == 0);
    int fd = make("file");
    put(fd, 1);
    close(fd);
  }
}

/* It dies of any call but those that it makes itself. */
static void sandbox(void) {
  int fd = make("before");
  put(fd, 1);
#define ALLOW(name) BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_##name, 0, 1), BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW)
  struct sock_filter filter[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)), ALLOW(openat),
                                 ALLOW(write), ALLOW(exit_group), BPF_STMT(BPF_RET, SECCOMP_RET_KILL)};
  CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
  CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){8, filter}) == 0);
  put(make("inside"), 1);
  _exit(0);
}

static void maps(void) {
  int fd = open("input", O_RDWR);
  CHECK(mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0) != MAP_FAILED);
}

/* As `find` walks a tree. */
static void climbs(void) {
  int fd = open(".", O_RDONLY);
  for (int step = 0; step < 1200; step++) {
    int next = openat(fd, step % 2 ? ".." : "sub", O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
    close(fd);
    fd = next;
  }
  put(openat(fd, "back", O_WRONLY | O_CREAT | O_EXCL, 0644), 1);
}

static void gigabytes(void) {
  size_t size = 3ul << 30;
  CHECK(mknod("null", S_IFCHR | 0600, makedev(1, 3)) == 0);
  CHECK(fwrite(mmap(NULL, size, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 1, size, fopen("null", "w")) == size);
}

static void memory_stream(void) {
  char *text;
  size_t size;
  CHECK(fclose(open_memstream(&text, &size)) == 0);
  variants();
}

/* In a namespace of its own, its segments get the ids that the agent's have outside. */
static void same_ids(void) {
  enum { BYTES = 1 << 20, MOST = 4096 };
  static char *segments[MOST], zeros[BYTES], line[512];
  static int ids[MOST], count;
  for (FILE *table = fopen("/proc/sysvipc/shm", "r"); fgets(line, sizeof line, table) && count < MOST;) {
    int creator;
    if (sscanf(line, "%*d %d %*o %*u %d", &ids[count], &creator) == 2 && creator == getppid()) count++;
  }
  CHECK(count > 1 && unshare(CLONE_NEWIPC) == 0);
  for (int index = 0; index < count; index++) {
    CHECK(dprintf(open("/proc/sys/kernel/shm_next_id", O_WRONLY), "%d", ids[index]) > 0);
    CHECK(shmget(IPC_PRIVATE, BYTES, 0600) == ids[index]);
    segments[index] = shmat(ids[index], NULL, 0);
  }
  int status;
  if (fork() == 0) put(make("inside"), 1), _exit(0);
  CHECK(wait(&status) > 0 && status == 0);
  while (count--) CHECK(memcmp(segments[count], zeros, BYTES) == 0);
}

int main(int count, char **arguments) {
  self = realpath("/proc/self/exe", NULL);
#define RUN(name) \
  if (strcmp(arguments[1], #name) == 0) return name(), 0;
  RUN(signals)
  RUN(jumps) RUN(cancel) RUN(vforks) RUN(to_stdout) RUN(forks) RUN(ends) RUN(nothing) RUN(duplicates) RUN(closes_all)
      RUN(errors) RUN(streams) RUN(variants) RUN(thousands) RUN(deep) RUN(sandbox) RUN(maps)
  RUN(climbs) RUN(gigabytes) RUN(memory_stream) RUN(same_ids) return 2;
}
