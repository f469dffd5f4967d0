// Rank r writes r + 1 blocks of one shared file, and reads one block back. Ranks of a node also share memory.
#include <mpi.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define BLOCK 65536
static char block[BLOCK], large[1 << 20];

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  int rank, local, neighbours;
  MPI_Comm node;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  MPI_Comm_rank(node, &local);
  MPI_Comm_size(node, &neighbours);

  // A message of this size is copied straight from the other process, which the kernel refuses across user namespaces.
  memset(large, local == 0 ? 7 : 0, sizeof large);
  if (local == 0) MPI_Send(large, sizeof large, MPI_CHAR, 1, 0, node);
  if (local == 1) MPI_Recv(large, sizeof large, MPI_CHAR, 0, 0, node, MPI_STATUS_IGNORE);
  if (local <= 1 && large[sizeof large - 1] != 7) MPI_Abort(MPI_COMM_WORLD, 3);

  MPI_File file;
  MPI_File_set_errhandler(MPI_FILE_NULL, MPI_ERRORS_ARE_FATAL);
  MPI_File_open(MPI_COMM_WORLD, argv[1], MPI_MODE_CREATE | MPI_MODE_RDWR, MPI_INFO_NULL, &file);
  MPI_Offset start = (MPI_Offset)BLOCK * rank * (rank + 1) / 2;
  memset(block, 'a' + rank, BLOCK);
  for (int at = 0; at <= rank; at++) MPI_File_write_at(file, start + at * BLOCK, block, BLOCK, MPI_CHAR, MPI_STATUS_IGNORE);
  MPI_File_sync(file);
  MPI_Barrier(MPI_COMM_WORLD);
  MPI_File_read_at(file, 0, block, BLOCK, MPI_CHAR, MPI_STATUS_IGNORE);
  MPI_File_close(&file);

  char namespace[64] = "";
  if (readlink("/proc/self/ns/user", namespace, sizeof namespace - 1) < 0) return 4;
  printf("%d %d %c %s\n", rank, neighbours, block[BLOCK - 1], namespace);
  return MPI_Finalize();
}
