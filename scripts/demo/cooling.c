/* A cup of tea cools, and its temperature is logged in each step. Usage: cooling STEPS */
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
  long steps = argc > 1 ? atol(argv[1]) : 0;
  double celsius = 90;
  for (long step = 0; step < steps; step++) {
    FILE *log = fopen("cooling.log", "a");
    celsius -= (celsius - 20) * 1e-5;
    if (!log || fprintf(log, "%ld %.3f\n", step, celsius) < 0) return 1;
    fclose(log);
  }
  return 0;
}
