// The Python frames of the calling thread. CPython's functions for this need its lock and allocate, so the frames are
// read in place, as its own `faulthandler` does: only this thread changes them, and it is here.
#include "stack.h"
#include "symbols.h"
#include <stdatomic.h>
#include <string.h>

enum { MAX_FRAMES = 256, MAX_NOTED = 32, FIRST_MINOR = 6 };
enum { OBJECT_TYPE = 8, OBJECT_LENGTH = 16, TEXT_STATE = 32, TEXT_COMPACT = 1 << 5, TEXT_ASCII = 1 << 6 };

// Offsets from each version's headers, from 3.6 on. In 3.11 and 3.12, the thread points to its frame through a
// `_PyCFrame`. Up to 3.10 `instruction` is an index, and since then a pointer into `bytecode`.
static const struct python_layout {
  uint8_t c_frame, frame, caller, code, instruction, bytecode, file, name, ascii, wide;
} LAYOUTS[] = {
    {0, 24, 24, 32, 120, 0, 96, 104, 48, 72},   {0, 24, 24, 32, 104, 0, 96, 104, 48, 72},
    {0, 24, 24, 32, 104, 0, 104, 112, 48, 72},  {0, 24, 24, 32, 104, 0, 104, 112, 48, 72},
    {0, 24, 24, 32, 96, 0, 104, 112, 48, 72},   {56, 8, 48, 32, 56, 184, 112, 120, 48, 72},
    {56, 0, 8, 0, 56, 192, 112, 120, 40, 56},   {0, 72, 8, 0, 56, 200, 112, 120, 40, 56},
    {0, 72, 8, 0, 56, 208, 112, 120, 40, 56},
};

static struct {
  int (*line_at)(uintptr_t code, int offset);
  int (*is_initialized)(void);
  uintptr_t (*this_thread)(void);
  uintptr_t code_type;
  int minor;
} python;
static const struct python_layout *_Atomic layout;

static int minor_version(void) {
  const unsigned long *number = find_symbol("Py_Version");
  if (number) return *number >> 24 == 3 ? (int)(*number >> 16 & 0xff) : 0;
  const char *(*get_version)(void) = (const char *(*)(void))find_symbol("Py_GetVersion");
  const char *text = get_version ? get_version() : "";
  if (strncmp(text, "3.", 2) != 0) return 0;
  return text[3] == '0' ? 10 : text[3] == '.' ? text[2] - '0' : 0;
}

// A program may load Python late, and most never do: it is looked for ever more rarely.
void look_for_python(void) {
  static atomic_uint asked;
  static atomic_flag found = ATOMIC_FLAG_INIT;
  unsigned count = atomic_fetch_add_explicit(&asked, 1, memory_order_relaxed);
  if (layout || (count & (count - 1)) != 0) return;
  void *line_at = find_symbol("PyCode_Addr2Line");
  if (!line_at || atomic_flag_test_and_set(&found)) return;
  python.line_at = (int (*)(uintptr_t, int))line_at;
  python.is_initialized = (int (*)(void))find_symbol("Py_IsInitialized");
  python.this_thread = (uintptr_t(*)(void))find_symbol("PyGILState_GetThisThreadState");
  python.code_type = (uintptr_t)find_symbol("PyCode_Type");
  python.minor = minor_version();
  bool is_known = python.minor >= FIRST_MINOR && python.minor < FIRST_MINOR + (int)(sizeof LAYOUTS / sizeof *LAYOUTS);
  if (is_known && python.is_initialized && python.this_thread && python.code_type)
    layout = &LAYOUTS[python.minor - FIRST_MINOR];
}

// As UTF-8. Python keeps a byte of a file's name that is not UTF-8 as a lone surrogate.
static void note_character(struct note_writer *note, uint32_t character) {
  bool is_byte = character < 0x80 || (character >= 0xdc80 && character <= 0xdcff);
  int more = is_byte ? 0 : character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
  note_byte(note, is_byte ? character : 0xff80 >> more | character >> 6 * more);
  while (more-- > 0) note_byte(note, 0x80 | (character >> 6 * more & 0x3f));
}

static void note_text(struct note_writer *note, struct memory *memory, uintptr_t text) {
  uint64_t state = peek(memory, text + TEXT_STATE, 1), width = state >> 2 & 7;
  bool is_plain = state & TEXT_COMPACT && (width == 1 || width == 2 || width == 4);
  uintptr_t at = text + (state & TEXT_ASCII ? layout->ascii : layout->wide);
  for (uint32_t character; is_plain && note->at < note->end && (character = peek(memory, at, width)) != 0; at += width)
    note_character(note, character);
  note_byte(note, 0);
}

// 0 for a frame that has not started.
static int line_of(struct memory *memory, uintptr_t frame, uintptr_t code) {
  int64_t offset = (int32_t)peek(memory, frame + layout->instruction, 4) * (python.minor == 10 ? 2L : 1L);
  if (layout->bytecode) {
    offset = (int64_t)(peek(memory, frame + layout->instruction, 8) - code - layout->bytecode);
    if ((uint64_t)offset / 2 >= peek(memory, code + OBJECT_LENGTH, 8)) return 0;
  }
  int line = offset < 0 ? 0 : python.line_at(code, (int)offset);
  return line < 0 ? 0 : line;
}

// Imports and frameworks can be hundreds of frames deep, and would leave no room for the user's.
static bool is_passed_over(const char *field, const struct note_writer *note) {
  return note->at < note->end && (strncmp(field, "F<frozen ", 9) == 0 || strstr(field, "/site-packages/") ||
                                  strstr(field, "/dist-packages/"));
}

bool note_python_frames(struct note_writer *note, struct memory *memory, const struct object *object) {
  if (!layout || !holds_code(object, (uintptr_t)python.line_at) || !python.is_initialized()) return false;
  uintptr_t thread = python.this_thread(), noted_file = 0, skipped_file = 0;
  if (layout->c_frame) thread = peek(memory, thread + layout->c_frame, 8);
  uintptr_t frame = peek(memory, thread + layout->frame, 8);
  for (int depth = 0, noted = 0; frame && depth < MAX_FRAMES && noted < MAX_NOTED; depth++) {
    uintptr_t here = frame, code = peek(memory, here + layout->code, 8) & ~7UL;
    frame = peek(memory, here + layout->caller, 8);
    // The interpreter has frames of its own, with no code. Free-threaded builds keep the type elsewhere, and fail here.
    if (peek(memory, code + OBJECT_TYPE, 8) != python.code_type) continue;
    uintptr_t file = peek(memory, code + layout->file, 8);
    int line = file == skipped_file ? 0 : line_of(memory, here, code);
    if (line == 0) continue;
    if (file != noted_file) {
      char *field = note->at;
      note_byte(note, 'F');
      note_text(note, memory, file);
      if (is_passed_over(field, note)) {
        note->at = field;
        skipped_file = file;
        continue;
      }
      noted_file = file;
    }
    note_byte(note, 'P');
    note_hex(note, line, 1);
    note_byte(note, ' ');
    note_text(note, memory, peek(memory, code + layout->name, 8));
    noted++;
  }
  return noted_file || skipped_file;
}
