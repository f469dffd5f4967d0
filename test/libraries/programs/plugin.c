// A module with an HDF5 of its own, for a program that loads several.
#include <hdf5.h>

int save(const char *path) {
  int values[5] = {0};
  hid_t file = H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT);
  hid_t space = H5Screate_simple(1, (hsize_t[]){5}, NULL);
  hid_t dataset = H5Dcreate2(file, path, H5T_NATIVE_INT, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
  return H5Dwrite(dataset, H5T_NATIVE_INT, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) | H5Dclose(dataset) | H5Fclose(file);
}
