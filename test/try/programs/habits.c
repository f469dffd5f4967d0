/* Opens its log for each line if its argument is "reopen". Otherwise it reads bytes, flushes lines and syncs records. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int main(int argc, char **argv) {
  char name[64], byte;
  const char *rank = getenv("OMPI_COMM_WORLD_RANK") ? getenv("OMPI_COMM_WORLD_RANK") : getenv("SLURM_PROCID");
  snprintf(name, sizeof name, "out%s", rank ? rank : "");
  int reopens = argc > 1 && strcmp(argv[1], "reopen") == 0;
  for (int step = 0; reopens && step < 3000; step++) {
    FILE *log = fopen(name, "a");
    if (!log || fprintf(log, "%d\n", step) < 0 || fclose(log) != 0) return 1;
  }
  if (reopens) return 0;

  long sum = 0;
  for (int fd = open("input", O_RDONLY); read(fd, &byte, 1) == 1;) sum += byte;
  FILE *lines = fopen("lines", "w"), *records = fopen("records", "w");
  for (int step = 0; step < 20000; step++) fprintf(lines, "%d\n", step), fflush(lines);
  for (int step = 0; step < 100; step++) fprintf(records, "%d\n", step), fflush(records), fsync(fileno(records));
  printf("%ld\n", sum);
  return 0;
}
