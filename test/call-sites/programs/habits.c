// Three bad habits among harmless I/O. A line's comment names the finding that is to point at it.
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static char block[1 << 20];

static void checkpoint(void) {
  int file = open("state", O_WRONLY | O_CREAT, 0644);
  for (int i = 0; i < 70; i++)
    if (write(file, block, 1 << 17) < 0) exit(1);
  close(file);
}

static void load(void) {
  int file = open("state", O_RDONLY);
  for (int i = 0; i < 20000; i++)
    if (read(file, block, 100) < 0) exit(1); // small-reads
  close(file);
}

__attribute__((noinline)) static void save(void) {
  FILE *file = fopen("table", "w");
  setvbuf(file, NULL, _IOLBF, 0);
  for (int i = 0; i < 20000; i++) fprintf(file, "row %d\n", i); // small-writes
  fclose(file);
}

static void poll_settings(void) {
  fclose(fopen("settings", "w"));
  for (int i = 0; i < 5000; i++) {
    FILE *file = fopen("settings", "r"); // reopen-churn
    fclose(file);
  }
}

int main(void) {
  checkpoint();
  load();
  save();
  poll_settings();
}
