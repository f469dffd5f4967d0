#include "container.h"
#include <fcntl.h>
#include <unistd.h>
#include "environment.h"
#include "pid_namespace.h"

enum { TABLE_BYTES = 1 << 20, MAX_MOUNTS = 4096, SKIPPED_FIELDS = 2 };

/* From a line of /proc/self/mountinfo. The list ends with one whose `fields` is NULL. */
struct mount {
  /* The device, the mount's root within it, and the mount point, with blanks between. */
  const char *fields;
  const char *point;
  uint32_t fields_length, point_length;
};

struct container container;

static const char *end_of_field(const char *text) {
  while (*text && *text != ' ' && *text != '\n') text++;
  return text;
}

static const char *next_field(const char *text) {
  text = end_of_field(text);
  return *text == ' ' ? text + 1 : text;
}

/* Only the pages that the table fills take memory. */
static const struct mount *read_mounts(void) {
  struct mount *mounts = private_memory(MAX_MOUNTS * sizeof *mounts + TABLE_BYTES);
  int fd = mounts ? KERNEL(SYS_openat, AT_FDCWD, "/proc/self/mountinfo", O_RDONLY | O_CLOEXEC) : -1;
  if (fd < 0) return NULL;
  char *table = (char *)(mounts + MAX_MOUNTS);
  for (word size = 0, got; (got = KERNEL(SYS_read, fd, table + size, TABLE_BYTES - 1 - size)) > 0;) size += got;
  KERNEL(SYS_close, fd);
  const char *at = table;
  for (int count = 0; *at && count < MAX_MOUNTS - 1; count++) {
    for (int field = 0; field < SKIPPED_FIELDS; field++) at = next_field(at);
    const char *point = next_field(next_field(at)), *end = end_of_field(point);
    mounts[count] = (struct mount){at, point, end - at, end - point};
    while (*at && *at++ != '\n') continue;
  }
  return mounts;
}

void find_container(void) {
  const char *value = value_in(environ, CONTAINER_VARIABLE);
  if (!value) return;
  read_number(read_number(value, &container.launcher_pid), &container.launcher_namespace);
  container.mounts = read_mounts();
}

/* With a pid namespace, Apptainer runs the program as pid 1, or as the child of a stand-in for init. */
bool is_first_in_container(void) {
  if (!container.launcher_pid) return false;
  uint64_t parent = KERNEL(SYS_getppid);
  return find_pid_namespace() == container.launcher_namespace ? parent == container.launcher_pid : parent <= 1;
}

/* The table writes a blank, a tab, a line end and a backslash as a backslash and three octal digits. */
static bool lies_on(const char *path, size_t length, const struct mount *mount) {
  const char *at = mount->point, *end = at + mount->point_length;
  size_t done = 0;
  for (; at < end; done++) {
    bool is_escape = *at == '\\' && end - at >= 4;
    char letter = is_escape ? (char)((at[1] - '0') * 64 + (at[2] - '0') * 8 + (at[3] - '0')) : *at;
    if (done == length || path[done] != letter) return false;
    at += is_escape ? 4 : 1;
  }
  return done == 1 || done == length || (done > 0 && path[done] == '/');
}

/* Of two mounts on one point, the later covers the earlier. */
static const struct mount *mount_holding(const char *path, size_t length) {
  const struct mount *found = NULL;
  for (const struct mount *mount = container.mounts; mount && mount->fields; mount++)
    if ((!found || mount->point_length >= found->point_length) && lies_on(path, length, mount)) found = mount;
  return found;
}

size_t with_mount(const char *path, size_t length, char *text, size_t room) {
  const struct mount *mount = mount_holding(path, length);
  if (!mount || length + 1 + mount->fields_length > room) return 0;
  memcpy(text, path, length);
  text[length] = 0;
  memcpy(text + length + 1, mount->fields, mount->fields_length);
  return length + 1 + mount->fields_length;
}

bool is_bound_data(const char *path) {
  const struct mount *mount = after(path, "/usr/") || after(path, "/var/") ? mount_holding(path, strlen(path)) : NULL;
  if (!mount || mount->point_length == 1) return false;
  /* The image's own directories, and the host's system files, are bound from a root that ends as their mount point. */
  const char *root = next_field(mount->fields), *root_end = end_of_field(root);
  return root_end - root < mount->point_length ||
         memcmp(root_end - mount->point_length, mount->point, mount->point_length) != 0;
}
