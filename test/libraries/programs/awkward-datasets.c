// Datasets on which a careless question changes HDF5's behaviour, or gets a wrong answer. The argument names a case.
#include <hdf5.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define DEFAULTS H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT
static int numbers[256];

static hid_t create(const char *name, hid_t access) { return H5Fcreate(name, H5F_ACC_TRUNC, H5P_DEFAULT, access); }
static hid_t line(hsize_t length) { return H5Screate_simple(1, &length, NULL); }
static hid_t four(hid_t group, const char *name) { return H5Dcreate2(group, name, H5T_NATIVE_INT, line(4), DEFAULTS); }
static void fill(hid_t dataset) {
  printf("%d\n", H5Dwrite(dataset, H5T_NATIVE_INT, line(4), line(4), H5P_DEFAULT, numbers));
}

// The source grows after the reader has sized its buffer. HDF5 takes the new size only when it is asked for the extent.
static void growing(void) {
  hsize_t size = 4, more = 64, endless = H5S_UNLIMITED, zero = 0, one = 1;
  hid_t file = create("a.h5", H5P_DEFAULT), space = H5Screate_simple(1, &size, &endless);
  hid_t chunked = H5Pcreate(H5P_DATASET_CREATE), mapping = H5Pcreate(H5P_DATASET_CREATE);
  H5Pset_chunk(chunked, 1, &size);
  hid_t source = H5Dcreate2(file, "source", H5T_NATIVE_INT, space, H5P_DEFAULT, chunked, H5P_DEFAULT);
  H5Sselect_hyperslab(space, H5S_SELECT_SET, &zero, NULL, &one, &endless);
  H5Pset_virtual(mapping, space, ".", "source", space);
  hid_t view = H5Dcreate2(file, "view", H5T_NATIVE_INT, space, H5P_DEFAULT, mapping, H5P_DEFAULT);
  H5Sclose(H5Dget_space(view));
  H5Dset_extent(source, &more);
  for (int round = 0; round < 2; round++) {
    memset(numbers, 0xff, sizeof numbers);
    H5Dread(view, H5T_NATIVE_INT, H5S_ALL, H5S_ALL, H5P_DEFAULT, numbers);
    printf("%d %d\n", numbers[3], numbers[4]);
  }
}

static void variable(void) {
  hid_t file = create("a.h5", H5P_DEFAULT), text = H5Tcopy(H5T_C_S1), nested = H5Tcreate(H5T_COMPOUND, sizeof(char *));
  H5Tset_size(text, H5T_VARIABLE);
  H5Tinsert(nested, "names", 0, H5Tarray_create2(text, 1, (hsize_t[]){1}));
  hid_t types[] = {H5Tvlen_create(H5T_NATIVE_INT), text, nested, H5T_C_S1};
  const char *names[] = {"sequence", "text", "nested", "fixed"};
  const void *values[] = {&(hvl_t){256, numbers}, names, names, "x"};
  for (int at = 0; at < 4; at++) {
    hid_t dataset = H5Dcreate2(file, names[at], types[at], line(1), DEFAULTS);
    printf("%d\n", H5Dwrite(dataset, types[at], H5S_ALL, H5S_ALL, H5P_DEFAULT, values[at]));
  }
}

// HDF5 2 allows a chunk this wide.
static void wide(void) {
  hid_t access = H5Pcreate(H5P_FILE_ACCESS), layout = H5Pcreate(H5P_DATASET_CREATE), all = line(1ull << 33);
  H5Pset_libver_bounds(access, H5F_LIBVER_LATEST, H5F_LIBVER_LATEST);
  H5Pset_chunk(layout, 1, (hsize_t[]){1ull << 32});
  hid_t dataset = H5Dcreate2(create("a.h5", access), "wide", H5T_NATIVE_UCHAR, all, H5P_DEFAULT, layout, H5P_DEFAULT);
  H5Sselect_hyperslab(all, H5S_SELECT_SET, (hsize_t[]){0}, NULL, (hsize_t[]){8}, NULL);
  printf("%d\n", H5Dread(dataset, H5T_NATIVE_UCHAR, line(8), all, H5P_DEFAULT, numbers));
}

static void names(void) {
  hid_t in_memory = H5Pcreate(H5P_FILE_ACCESS), file = create("a.h5", H5P_DEFAULT), other = create("b.h5", H5P_DEFAULT);
  H5Dclose(four(other, "far"));
  H5Lcreate_external("b.h5", "far", file, "link", H5P_DEFAULT, H5P_DEFAULT);
  fill(H5Dopen2(file, "link", H5P_DEFAULT));
  H5Pset_fapl_core(in_memory, 4096, 0);
  fill(four(create("nowhere.h5", in_memory), "lost"));
  if (mkdir("elsewhere", 0700) || chdir("elsewhere")) return;
  fill(four(H5Gcreate2(file, "group", DEFAULTS), "inner"));
  fill(H5Dcreate1(file, "old", H5T_NATIVE_INT, line(4), H5P_DEFAULT));
  hid_t unlinked = four(file, "unlinked");
  H5Ldelete(file, "unlinked", H5P_DEFAULT);
  fill(unlinked);
}

int main(int count, char **words) {
  if (!strcmp(words[1], "growing")) growing();
  if (!strcmp(words[1], "variable")) variable();
  if (!strcmp(words[1], "wide")) wide();
  if (!strcmp(words[1], "names")) names();
}
