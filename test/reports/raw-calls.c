// Writes 1 MiB with the processor's own instruction, as some runtimes do, and keeps the file open for a while.
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

static char block[1 << 20];

int main(int argc, char **argv) {
  long fd = argc > 1 ? open(argv[1], O_WRONLY | O_CREAT, 0600) : -1;
#ifdef __x86_64__
  long result = SYS_write;
  __asm__ volatile("syscall" : "+a"(result) : "D"(fd), "S"(block), "d"(sizeof block) : "rcx", "r11", "memory");
#else
  register long result __asm__("x0") = fd, size __asm__("x2") = sizeof block, number __asm__("x8") = SYS_write;
  register char *bytes __asm__("x1") = block;
  __asm__ volatile("svc 0" : "+r"(result) : "r"(bytes), "r"(size), "r"(number) : "memory");
#endif
  sleep(3);
  return result != sizeof block;
}
