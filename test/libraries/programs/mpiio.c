// Each argument is a way to use MPI-IO, and the name of its file. A comment marks a line that a finding is to name.
#include <mpi.h>
#include <stdlib.h>
#include <string.h>

enum { PIECES = 2000, PIECE = 10, BLOCK = 1 << 20 };
static double data[BLOCK];
static int rank, ranks;
static MPI_File file;

#define EVERY_FORM(verb)                                                                                           \
  MPI_File_seek_shared(file, 0, MPI_SEEK_SET);                                                                     \
  MPI_File_seek(file, 0, MPI_SEEK_SET);                                                                            \
  MPI_File_##verb(file, data, 1, MPI_DOUBLE, &status);                                                             \
  MPI_File_##verb##_at(file, 8, data, 2, MPI_DOUBLE, &status);                                                     \
  MPI_File_##verb##_shared(file, data, 3, MPI_DOUBLE, &status);                                                    \
  MPI_File_##verb##_all(file, data, 4, MPI_DOUBLE, &status);                                                       \
  MPI_File_##verb##_at_all(file, 8, data, 5, MPI_DOUBLE, &status);                                                 \
  MPI_File_##verb##_all_begin(file, data, 6, MPI_DOUBLE), MPI_File_##verb##_all_end(file, data, &status);          \
  MPI_File_##verb##_at_all_begin(file, 8, data, 7, MPI_DOUBLE), MPI_File_##verb##_at_all_end(file, data, &status); \
  MPI_File_##verb##_ordered(file, data, 8, MPI_DOUBLE, &status);                                                   \
  MPI_File_##verb##_ordered_begin(file, data, 9, MPI_DOUBLE), MPI_File_##verb##_ordered_end(file, data, &status);  \
  MPI_File_i##verb(file, data, 10, MPI_DOUBLE, &request), MPI_Wait(&request, &status);                             \
  MPI_File_i##verb##_at(file, 8, data, 11, MPI_DOUBLE, &request), MPI_Wait(&request, &status);                     \
  MPI_File_i##verb##_shared(file, data, 12, MPI_DOUBLE, &request), MPI_Wait(&request, &status);                    \
  if (!getenv("NO_NONBLOCKING_COLLECTIVES")) {                                                                     \
    MPI_File_i##verb##_all(file, data, 13, MPI_DOUBLE, &request), MPI_Wait(&request, &status);                     \
    MPI_File_i##verb##_at_all(file, 8, data, 14, MPI_DOUBLE, &request), MPI_Wait(&request, &status);               \
  }

static void every_form(void) {
  MPI_Status status;
  MPI_Request request;
  MPI_File_set_size(file, 4096);
  EVERY_FORM(write)
  MPI_File_sync(file);
  EVERY_FORM(read)
}

static void refused(void) {
  if (MPI_File_write(file, data, 1, MPI_DATATYPE_NULL, MPI_STATUS_IGNORE) == MPI_SUCCESS) exit(1);
}

static void independent(void) {
  for (int i = 0; i < PIECES; i++)
    MPI_File_write_at(file, (i * ranks + rank) * PIECE * 8, data, PIECE, MPI_DOUBLE, MPI_STATUS_IGNORE); // independent
}

// The ranks' pieces alternate, and each rank writes all of its own with one call.
static void collective(int pieces, int piece) {
  MPI_Datatype mine;
  MPI_Type_vector(pieces, piece, piece * ranks, MPI_DOUBLE, &mine);
  MPI_Type_commit(&mine);
  MPI_File_set_view(file, rank * piece * 8, MPI_DOUBLE, mine, "native", MPI_INFO_NULL);
  if (MPI_File_write_all(file, data, pieces * piece, MPI_DOUBLE, MPI_STATUS_IGNORE) != MPI_SUCCESS)
    exit(1); // collective
}

int main(int count, char **words) {
  MPI_Init(&count, &words);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  for (char **way = words + 1; *way; way++) {
    MPI_Info hints;
    MPI_Info_create(&hints);
    if (!strcmp(*way, "unmerged")) MPI_Info_set(hints, "romio_cb_write", "disable");
    MPI_Info_set(hints, "romio_ds_write", "disable");
    if (MPI_File_open(MPI_COMM_WORLD, *way, MPI_MODE_CREATE | MPI_MODE_RDWR, hints, &file) != MPI_SUCCESS) return 1;
    if (!strcmp(*way, "forms")) every_form();
    if (!strcmp(*way, "refused")) refused();
    if (!strcmp(*way, "independent")) independent();
    if (!strcmp(*way, "merged") || !strcmp(*way, "unmerged")) collective(PIECES, PIECE);
    if (!strcmp(*way, "large")) collective(1024, 1024);
    MPI_File_close(&file);
  }
  MPI_Finalize();
}
