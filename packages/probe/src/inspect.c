#include "inspect.h"
#include <elf.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include "unseen.h"

enum { HEAD_BYTES = 1024, MAX_INTERPRETERS = 4, GO_BUILD_ID_NOTE = 4 };

#ifdef __x86_64__
enum { OWN_MACHINE = EM_X86_64 };
#else
enum { OWN_MACHINE = EM_AARCH64 };
#endif

/* These tools hand their environment to a program that cannot see our libraries, by calls that no hook sees. */
static const char *const CONTAINER_TOOLS[] = {"podman", "podman-hpc", "docker", "enroot", "shifter", "sarus", "runc"};

bool is_container_tool(const char *name) {
  for (size_t index = 0; index < LENGTH_OF(CONTAINER_TOOLS); index++)
    if (same_text(name, CONTAINER_TOOLS[index])) return true;
  return false;
}

union head {
  Elf64_Ehdr elf;
  char bytes[HEAD_BYTES + 1];
};

/* Reads from the file, or from `head` if the part lies there, as most do. */
static bool read_part(int fd, const union head *head, size_t head_size, void *to, size_t size, uint64_t at) {
  if (at > head_size || size > head_size - at) return KERNEL(SYS_pread64, fd, to, size, at) == (word)size;
  memcpy(to, head->bytes + at, size);
  return true;
}

static int inspect_elf(int fd, const union head *head, size_t size, bool names_go) {
  if (head->elf.e_ident[EI_CLASS] != ELFCLASS64 || head->elf.e_machine != OWN_MACHINE) return UNSEEN_BY_FOREIGN;
  int reason = UNSEEN_BY_STATIC;
  bool is_go = false;
  for (int index = 0; index < head->elf.e_phnum; index++) {
    Elf64_Phdr header = {0};
    if (!read_part(fd, head, size, &header, sizeof header, head->elf.e_phoff + index * sizeof header)) break;
    if (header.p_type == PT_INTERP) {
      char end[32] = "";
      size_t length = header.p_filesz < sizeof end ? header.p_filesz : sizeof end - 1;
      read_part(fd, head, size, end, length, header.p_offset + header.p_filesz - length);
      reason = after(last_component(end), "ld-musl") ? UNSEEN_BY_FOREIGN : UNSEEN_BY_LOST;
    }
    struct {
      Elf64_Nhdr header;
      char name[4];
    } note = {0};
    for (uint64_t at = 0, count = 0; header.p_type == PT_NOTE && at + sizeof note <= header.p_filesz && count++ < 8;) {
      if (!read_part(fd, head, size, &note, sizeof note, header.p_offset + at)) break;
      is_go |= note.header.n_type == GO_BUILD_ID_NOTE && memcmp(note.name, "Go\0", sizeof note.name) == 0;
      at += sizeof note.header + (note.header.n_namesz + 3ull) / 4 * 4 + (note.header.n_descsz + 3ull) / 4 * 4;
    }
  }
  return names_go && is_go && reason != UNSEEN_BY_FOREIGN ? UNSEEN_BY_GO : reason;
}

/* Returns the interpreter's path in a script's first line, and ends it there with a NUL. */
static const char *interpreter_in(char *line) {
  while (*line == ' ' || *line == '\t') line++;
  char *end = line;
  while (*end && *end != ' ' && *end != '\t' && *end != '\n') end++;
  *end = 0;
  return line;
}

/* Without `names_go`, a Go program is told apart only by how it is linked. */
static int inspect_file(int directory, const char *path, bool names_go) {
  union head head;
  for (int depth = 0; depth <= MAX_INTERPRETERS; depth++, directory = AT_FDCWD) {
    struct stat status = {0};
    bool is_descriptor = directory != AT_FDCWD && !*path;
    if (KERNEL(SYS_newfstatat, directory, path, &status, is_descriptor ? AT_EMPTY_PATH : 0) < 0) return NO_REASON;
    if (!S_ISREG(status.st_mode) || after(last_component(path), "ld-linux")) return NO_REASON;
    int unread = status.st_mode & (S_ISUID | S_ISGID) ? UNSEEN_BY_SETUID : UNSEEN_BY_LOST;
    int fd = is_descriptor ? directory : KERNEL(SYS_openat, directory, path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0) return unread;
    memset(&head.elf, 0, sizeof head.elf);
    word size = KERNEL(SYS_pread64, fd, head.bytes, HEAD_BYTES, 0);
    bool is_elf = size >= (word)sizeof head.elf && memcmp(head.bytes, ELFMAG, SELFMAG) == 0;
    int reason = is_elf ? inspect_elf(fd, &head, size, names_go) : UNSEEN_BY_LOST;
    if (!is_descriptor) KERNEL(SYS_close, fd);
    if (size < 2 || !after(head.bytes, "#!")) return reason == UNSEEN_BY_LOST ? unread : reason;
    head.bytes[size] = 0;
    path = interpreter_in(head.bytes + 2);
  }
  return NO_REASON;
}

/* The first library is opened, as the loader will: `access` knows nothing of Landlock. The others lie beside it. */
int why_unloadable(const char *libraries) {
  size_t length = 0;
  while (libraries[length] && libraries[length] != ':') length++;
  char path[length + 1];
  memcpy(path, libraries, length);
  path[length] = 0;
  int fd = KERNEL(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
  if (fd >= 0) KERNEL(SYS_close, fd);
  if (fd >= 0) return NO_REASON;
  word error = KERNEL(SYS_faccessat, AT_FDCWD, path, R_OK);
  if (error) return error == -EACCES ? UNSEEN_BY_SETUID : UNSEEN_BY_CONTAINER;
  return fd == -EACCES ? UNSEEN_BY_SANDBOX : NO_REASON;
}

struct inspection inspect(int directory, const char *path, const char *libraries) {
  int reason = inspect_file(directory, path, true);
  if (reason == NO_REASON) return (struct inspection){reason, true};
  /* If the probe starts in Apptainer, `apptainer.c` takes over. */
  if (is_apptainer_name(last_component(path)) && (reason = inspect_file(directory, path, false)) != UNSEEN_BY_LOST)
    return (struct inspection){UNSEEN_BY_CONTAINER, false};
  if (is_container_tool(last_component(path))) return (struct inspection){UNSEEN_BY_CONTAINER, false};
  int obstacle = why_unloadable(libraries);
  if (obstacle != NO_REASON) return (struct inspection){obstacle, false};
  return (struct inspection){reason, reason != UNSEEN_BY_FOREIGN};
}

/* These two are for the launcher, which opens this library to start the first program as a hook starts the others. */

EXPORT int iofs_inspect(const char *path, const char *libraries, int *injects) {
  struct inspection found = inspect(AT_FDCWD, path, libraries);
  *injects = found.takes_probe;
  return found.reason;
}

EXPORT int iofs_expect(const char *value, int pid, const char *path, int reason, uint64_t began) {
  const char *libraries;
  int id;
  struct control *control = reason == NO_REASON ? NULL : attach_control(value, &id, &libraries);
  if (!control) return 0;
  expect_program(control, (struct expected_program){pid, AGENT_NAMESPACE, path, reason, began});
  return KERNEL(SYS_shmdt, control);
}
