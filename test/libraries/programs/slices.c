// Writes datasets in slices of some rows, and reads them back whole: slices ROWS NAME… Built for MPI, ranks share them.
#include <hdf5.h>
#include <stdio.h>
#include <stdlib.h>

enum { ROWS = 2000, COLUMNS = 10 };
static double values[2 * ROWS][COLUMNS];

static void fill(const char *name, hsize_t step, int rank, int ranks) {
  hid_t access = H5Pcreate(H5P_FILE_ACCESS), transfer = H5Pcreate(H5P_DATASET_XFER);
#ifdef H5_HAVE_PARALLEL
  H5Pset_fapl_mpio(access, MPI_COMM_WORLD, MPI_INFO_NULL);
  if (step == ROWS) H5Pset_dxpl_mpio(transfer, H5FD_MPIO_COLLECTIVE);
#endif
  hid_t file = H5Fcreate("table.h5", H5F_ACC_TRUNC, H5P_DEFAULT, access);
  hsize_t size[] = {ROWS * ranks, COLUMNS}, slice[] = {step, COLUMNS};
  hid_t whole = H5Screate_simple(2, size, NULL), part = H5Screate_simple(2, slice, NULL);
  hid_t table = H5Dcreate2(file, name, H5T_NATIVE_DOUBLE, whole, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
  for (hsize_t start[] = {ROWS * rank, 0}; start[0] < ROWS * (rank + 1); start[0] += step) {
    H5Sselect_hyperslab(whole, H5S_SELECT_SET, start, NULL, slice, NULL);
    if (H5Dwrite(table, H5T_NATIVE_DOUBLE, part, whole, transfer, values) < 0) exit(1); // slices
  }
  if (H5Dread(table, H5T_NATIVE_FLOAT, H5S_ALL, H5S_ALL, transfer, values) < 0) exit(1);
  // The errors of a failed call must still be there for the program.
  H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
  if (H5Dread(table, H5T_C_S1, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0 || H5Eget_num(H5E_DEFAULT) < 1) exit(1);
  H5Dclose(table);
  H5Fclose(file);
}

// Between two datasets, the library is closed and counts its identifiers anew.
int main(int count, char **words) {
  int rank = 0, ranks = 1;
#ifdef H5_HAVE_PARALLEL
  MPI_Init(&count, &words);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
#endif
  for (char **name = words + 2; *name; name++) {
    fill(*name, atoi(words[1]), rank, ranks);
    H5close();
  }
#ifdef H5_HAVE_PARALLEL
  MPI_Finalize();
#endif
}
