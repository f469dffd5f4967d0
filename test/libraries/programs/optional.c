// Tests for functions that only some versions of MPI and HDF5 have, as the wheels of mpi4py do, and writes with the
// best.
#include <dlfcn.h>
#include <mpi.h>
#include <stdio.h>

int MPI_File_write_at_c(MPI_File, MPI_Offset, const void *, MPI_Count, MPI_Datatype, MPI_Status *)
    __attribute__((weak));

int main(int count, char **words) {
  MPI_File file;
  MPI_Init(&count, &words);
  MPI_File_open(MPI_COMM_SELF, "best", MPI_MODE_CREATE | MPI_MODE_WRONLY, MPI_INFO_NULL, &file);
  int code = MPI_File_write_at_c ? MPI_File_write_at_c(file, 0, "abcdefgh", 8, MPI_BYTE, MPI_STATUS_IGNORE)
                                 : MPI_File_write_at(file, 0, "abcdefgh", 8, MPI_BYTE, MPI_STATUS_IGNORE);
  printf("%d %d %d\n", code, !!MPI_File_write_at_c, !!dlsym(RTLD_DEFAULT, "PMPI_File_iread_all_c"));
  MPI_File_close(&file);
  // Each further argument is a file's name, as MPI takes it.
  for (char **name = words + 1; *name; name++) {
    if (MPI_File_open(MPI_COMM_SELF, *name, MPI_MODE_CREATE | MPI_MODE_WRONLY, MPI_INFO_NULL, &file)) return 1;
    MPI_File_write(file, "abcd", 4, MPI_BYTE, MPI_STATUS_IGNORE);
    MPI_File_close(&file);
  }
  return MPI_Finalize();
}
