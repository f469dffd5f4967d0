// A message this large goes straight from one rank's memory to the other's.
#include <mpi.h>
#include <stdio.h>

static char data[8 << 20];

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MPI_Bcast(data, sizeof data, MPI_CHAR, 0, MPI_COMM_WORLD);
  FILE *file = fopen("result", "a");
  fputs("done", file);
  fclose(file);
  return MPI_Finalize();
}
