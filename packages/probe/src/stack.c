/* The note on a sampled call. `sites/note.ts` has its format. */
#include "stack.h"
#include "sampler.h"
#include "system.h"
#include <linux/futex.h>

enum { MAX_FRAMES = 64, MAX_BUILD_ID_BYTES = 32, TOOL_WALK_EVERY = 16, KEPT_PATH_BYTES = 256 };

/* The kernel answers EFAULT where a load would raise SIGSEGV, or SIGBUS for a library whose file has gone. This call
 * only compares a word, wakes nobody, and is allowed wherever threads are. */
bool probe_page(struct memory *memory, uintptr_t address) {
  uint32_t nobody = 0;
  uintptr_t page = address / MEMORY_PAGE_BYTES;
  /* Not the start of the page, which may lie beyond the stack's end: valgrind would report that. */
  long result = KERNEL(SYS_futex, address & -sizeof nobody, FUTEX_CMP_REQUEUE_PRIVATE, 0, 0, &nobody);
  if (result < 0 && result != -EAGAIN) return false;
  memory->pages[page % KNOWN_PAGES] = page;
  return true;
}

/* Asking takes longer than a walk, so the first answer is kept. */
static void note_program_path(struct note_writer *note) {
  static const char DELETED[] = " (deleted)";
  static char kept[KEPT_PATH_BYTES];
  static atomic_flag is_claimed = ATOMIC_FLAG_INIT;
  static atomic_long kept_length;
  const long mark = sizeof DELETED - 1, room = note->end - note->at;
  long length = kept_length;
  for (long at = 0; at < length; at++) note_byte(note, kept[at]);
  if (length > 0) return;
  length = KERNEL(SYS_readlinkat, -1, "/proc/self/exe", note->at, room);
  if (length <= 0) return;
  bool is_whole = length < room;
  if (length > mark && memcmp(note->at + length - mark, DELETED, mark) == 0) length -= mark;
  if (is_whole && length <= KEPT_PATH_BYTES && !atomic_flag_test_and_set(&is_claimed)) {
    memcpy(kept, note->at, length);
    kept_length = length;
  }
  note->at += length;
}

/* If the program has changed its directory since it loaded the library, the build id tells that the path is wrong. */
static void note_library_path(struct note_writer *note, struct memory *memory, uintptr_t name) {
  long length = peek(memory, name, 1) == '/' ? 0 : KERNEL(SYS_getcwd, note->at, note->end - note->at);
  if (length > 0) {
    note->at += length - 1;
    note_byte(note, '/');
  }
  for (uint32_t byte; note->at < note->end && (byte = peek(memory, name++, 1)) != 0;) note_byte(note, byte);
}

/* Tools such as tar and git have no code of the user's, so a process that has shown none has few of its stacks walked.
 */
static atomic_bool has_shown_own_code;

static bool is_worth_a_walk(void) {
  static atomic_uint samples;
  return PEEK(has_shown_own_code) || atomic_fetch_add(&samples, 1) % TOOL_WALK_EVERY == 0;
}

static bool is_of_system(const char *path) {
  if (after(path, "/usr/")) path += sizeof "/usr" - 1;
  return after(path, "/lib") || after(path, "/bin/") || after(path, "/sbin/");
}

static void note_object(struct note_writer *note, struct memory *memory, const struct object *object) {
  note_byte(note, 'O');
  for (size_t at = 0; at < object->build_id_bytes && at < MAX_BUILD_ID_BYTES; at++)
    note_hex(note, peek(memory, object->build_id + at, 1), 2);
  note_byte(note, ' ');
  const char *path = note->at;
  if (object->name) note_library_path(note, memory, object->name);
  else note_program_path(note);
  note_byte(note, 0);
  if (note->at < note->end && !is_of_system(path)) POKE(has_shown_own_code, true);
}

static void note_frames(struct note_writer *note, struct registers registers) {
  struct memory memory = {0};
  struct object object = {0};
  bool is_named = false;
  for (int depth = 0; depth < MAX_FRAMES && note->at < note->end; depth++) {
    if (!holds_code(&object, registers.pc)) {
      if (!find_object(&memory, registers.pc, &object)) return;
      if (note_python_frames(note, &memory, &object)) {
        POKE(has_shown_own_code, true);
        return;
      }
      is_named = false;
    }
    uintptr_t offset = registers.pc - object.bias;
    enum step step = step_to_caller(&memory, &object, &registers);
    /* `_start` is in the user's file, but is not the user's code. */
    if (step == STEP_OUTERMOST) return;
    if (!holds_code(&object, (uintptr_t)describe_site)) {
      if (!is_named) note_object(note, &memory, &object);
      is_named = true;
      note_byte(note, 'N');
      note_hex(note, offset, 1);
      note_byte(note, 0);
    }
    if (step == STEP_LOST) return;
  }
}

__attribute__((noinline, no_sanitize("address"))) size_t describe_site(char *start, size_t room, uint32_t weight,
                                                                       int64_t result, uint64_t nanoseconds) {
  struct note_writer note = {start, start + room};
  note_hex(&note, weight, 1);
  note_byte(&note, ' ');
  if (result < 0) note_byte(&note, '-');
  note_hex(&note, result < 0 ? -(uint64_t)result : (uint64_t)result, 1);
  note_byte(&note, ' ');
  note_hex(&note, nanoseconds, 1);
  note_byte(&note, 0);
  if (!is_worth_a_walk()) return note.at - start;
  /* Asking for it gives this function a frame pointer. There lie the caller's, and then the return address. */
  const uintptr_t *frame = __builtin_frame_address(0);
  note_frames(&note, (struct registers){.pc = frame[1] - 1, .sp = (uintptr_t)(frame + 2), .fp = frame[0]});
  return note.at - start;
}
