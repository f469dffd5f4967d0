/*
 * The probe's own copies of libc's functions on bytes. ThreadSanitizer watches libc's, cannot see the probe's locks,
 * and would report races in a correct program. The empty `asm` keeps a loop from becoming a call of itself.
 */
#include <stddef.h>
#include <stdint.h>

void *own_memcpy(void *to, const void *from, size_t count) __asm__("memcpy");
void *own_memset(void *to, int value, size_t count) __asm__("memset");
int own_memcmp(const void *a, const void *b, size_t count) __asm__("memcmp");
size_t own_strlen(const char *text) __asm__("strlen");
size_t own_strnlen(const char *text, size_t most) __asm__("strnlen");

typedef uint64_t __attribute__((aligned(1), may_alias)) eight_bytes;

void *own_memcpy(void *to, const void *from, size_t count) {
  char *out = to;
  const char *in = from;
  for (; count >= 8; count -= 8, out += 8, in += 8) {
    *(eight_bytes *)out = *(const eight_bytes *)in;
    __asm__("" ::: "memory");
  }
  while (count--) {
    *out++ = *in++;
    __asm__("" ::: "memory");
  }
  return to;
}

void *own_memset(void *to, int value, size_t count) {
  for (char *out = to; count--; out++) {
    *out = (char)value;
    __asm__("" ::: "memory");
  }
  return to;
}

int own_memcmp(const void *a, const void *b, size_t count) {
  for (const unsigned char *left = a, *right = b; count--; left++, right++)
    if (*left != *right) return *left - *right;
  return 0;
}

size_t own_strlen(const char *text) {
  size_t length = 0;
  for (; text[length]; length++) __asm__("");
  return length;
}

size_t own_strnlen(const char *text, size_t most) {
  size_t length = 0;
  for (; length < most && text[length]; length++) __asm__("");
  return length;
}
