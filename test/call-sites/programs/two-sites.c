// Two lines write one file in a fixed rhythm, three times and once. With an argument, it first removes or replaces
// itself.
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

__attribute__((noinline)) void put_row(int file) {
  if (write(file, "row", 3) < 0) exit(1); // often
}

__attribute__((noinline)) void put_end(int file) {
  if (write(file, "\n", 1) < 0) exit(1); // seldom
}

int main(int count, char **words) {
  if (count > 1 && (words[1][0] ? rename(words[1], words[0]) : unlink(words[0])) < 0) return 1;
  int file = open("table", O_WRONLY | O_CREAT, 0644);
  // Enough to take 20 ms on any machine: the terminal gives a lesser finding no site.
  for (int i = 0; i < 240000; i++) {
    if (i % 4 < 3) put_row(file); // caller
    else put_end(file);
  }
}
