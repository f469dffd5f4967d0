// A filesystem in which every name is a file of 1 GiB. Its `lustre.lov` is what that name holds in the current
// directory. Usage: striped-fs MOUNTPOINT
#define FUSE_USE_VERSION 31
#include <errno.h>
#include <fcntl.h>
#include <fuse.h>
#include <string.h>
#include <unistd.h>

static int layouts;

static int on_getattr(const char *path, struct stat *status, struct fuse_file_info *file) {
  *status = (struct stat){.st_mode = path[1] ? S_IFREG | 0444 : S_IFDIR | 0555, .st_size = 1 << 30, .st_nlink = 1};
  return 0;
}

static int on_open(const char *path, struct fuse_file_info *file) { return file->direct_io = 1, 0; }

static int on_read(const char *path, char *bytes, size_t size, off_t offset, struct fuse_file_info *file) {
  return size;
}

static int on_getxattr(const char *path, const char *name, char *value, size_t size) {
  int layout = strcmp(name, "lustre.lov") ? -1 : openat(layouts, path + 1, O_RDONLY);
  if (layout < 0) return -ENODATA;
  int length = read(layout, value, size);
  close(layout);
  return length;
}

int main(int count, char **words) {
  layouts = open(".", O_RDONLY);
  struct fuse_operations operations = {
      .getattr = on_getattr, .open = on_open, .read = on_read, .getxattr = on_getxattr};
  return fuse_main(3, ((char *[]){words[0], "-f", words[1]}), &operations, NULL);
}
