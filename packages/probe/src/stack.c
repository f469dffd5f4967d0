/* Writes a stack sample: the frames that led to one call. `sites/stack-sample.ts` has its format. */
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

/* Reading /proc/self/exe takes longer than a walk of the stack, so the first answer is kept. */
static void put_program_path(struct sample_writer *sample) {
  static const char DELETED[] = " (deleted)";
  static char kept[KEPT_PATH_BYTES];
  static atomic_flag is_claimed = ATOMIC_FLAG_INIT;
  static atomic_long kept_length;
  const long mark = sizeof DELETED - 1, room = sample->end - sample->at;
  long length = kept_length;
  for (long at = 0; at < length; at++) put_byte(sample, kept[at]);
  if (length > 0) return;
  length = KERNEL(SYS_readlinkat, -1, "/proc/self/exe", sample->at, room);
  if (length <= 0) return;
  bool is_whole = length < room;
  if (length > mark && memcmp(sample->at + length - mark, DELETED, mark) == 0) length -= mark;
  if (is_whole && length <= KEPT_PATH_BYTES && !atomic_flag_test_and_set(&is_claimed)) {
    memcpy(kept, sample->at, length);
    kept_length = length;
  }
  sample->at += length;
}

/* If the program has changed its directory since it loaded the library, the build id tells that the path is wrong. */
static void put_library_path(struct sample_writer *sample, struct memory *memory, uintptr_t name) {
  long length = peek(memory, name, 1) == '/' ? 0 : KERNEL(SYS_getcwd, sample->at, sample->end - sample->at);
  if (length > 0) {
    sample->at += length - 1;
    put_byte(sample, '/');
  }
  for (uint32_t byte; sample->at < sample->end && (byte = peek(memory, name++, 1)) != 0;) put_byte(sample, byte);
}

/* Tools such as tar and git have no code of the user's. Until a stack has shown some, only a few stacks are walked.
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

static void put_object(struct sample_writer *sample, struct memory *memory, const struct object *object) {
  put_byte(sample, 'O');
  for (size_t at = 0; at < object->build_id_bytes && at < MAX_BUILD_ID_BYTES; at++)
    put_hex(sample, peek(memory, object->build_id + at, 1), 2);
  put_byte(sample, ' ');
  const char *path = sample->at;
  if (object->name) put_library_path(sample, memory, object->name);
  else put_program_path(sample);
  put_byte(sample, 0);
  if (sample->at < sample->end && !is_of_system(path)) POKE(has_shown_own_code, true);
}

static void put_frames(struct sample_writer *sample, struct registers registers) {
  struct memory memory = {0};
  struct object object = {0};
  bool is_named = false;
  for (int depth = 0; depth < MAX_FRAMES && sample->at < sample->end; depth++) {
    if (!holds_code(&object, registers.pc)) {
      if (!find_object(&memory, registers.pc, &object)) return;
      if (put_python_frames(sample, &memory, &object)) {
        POKE(has_shown_own_code, true);
        return;
      }
      is_named = false;
    }
    uintptr_t offset = registers.pc - object.bias;
    enum step step = step_to_caller(&memory, &object, &registers);
    /* `_start` is in the user's file, but is not the user's code. */
    if (step == STEP_OUTERMOST) return;
    if (!holds_code(&object, (uintptr_t)describe_stack)) {
      if (!is_named) put_object(sample, &memory, &object);
      is_named = true;
      put_byte(sample, 'N');
      put_hex(sample, offset, 1);
      put_byte(sample, 0);
    }
    if (step == STEP_LOST) return;
  }
}

__attribute__((noinline, no_sanitize("address"))) size_t describe_stack(char *start, size_t room) {
  struct sample_writer sample = {start, start + room};
  if (!is_worth_a_walk()) return 0;
  /* The builtin forces a frame pointer. It points to the caller's frame pointer, followed by the return address. */
  const uintptr_t *frame = __builtin_frame_address(0);
  put_frames(&sample, (struct registers){.pc = frame[1] - 1, .sp = (uintptr_t)(frame + 2), .fp = frame[0]});
  return sample.at - start;
}
