/* The Python frames of the calling thread. CPython's functions for this need its lock and allocate, so the frames are
 * read in place, as its own `faulthandler` does: only this thread changes them, and it is inside a hook. */
#include "stack.h"
#include "symbols.h"
#include "system.h"

enum { MAX_FRAMES = 256, MAX_WRITTEN = 32, FIRST_MINOR = 6 };
enum { OBJECT_TYPE = 8, OBJECT_LENGTH = 16, TYPE_NAME = 24, CODE_AS_NUMBER = 0x65646f63 };
enum { TEXT_STATE = 32, TEXT_COMPACT = 1 << 5, TEXT_ASCII = 1 << 6 };

/* Offsets from each version's headers, from 3.6 to 3.15. In 3.11 and 3.12, the thread points to its frame through a
 * `_PyCFrame`. Up to 3.10 `instruction` is an index, and since then a pointer into `bytecode`. */
static const struct python_layout {
  uint8_t c_frame, frame, caller, code, instruction, bytecode, file, name, ascii, wide;
} LAYOUTS[] = {
    {0, 24, 24, 32, 120, 0, 96, 104, 48, 72},  {0, 24, 24, 32, 104, 0, 96, 104, 48, 72},
    {0, 24, 24, 32, 104, 0, 104, 112, 48, 72}, {0, 24, 24, 32, 104, 0, 104, 112, 48, 72},
    {0, 24, 24, 32, 96, 0, 104, 112, 48, 72},  {56, 8, 48, 32, 56, 184, 112, 120, 48, 72},
    {56, 0, 8, 0, 56, 192, 112, 120, 40, 56},  {0, 72, 8, 0, 56, 200, 112, 120, 40, 56},
    {0, 72, 8, 0, 56, 208, 112, 120, 40, 56},  {0, 72, 8, 0, 56, 208, 112, 120, 40, 56},
};

struct python {
  struct memory *memory;
  struct sample_writer *sample;
  const struct python_layout *layout;
  int minor;
  int (*line_at)(uintptr_t code, int offset);
};

/* Python's minor version. Before 3.11 no constant holds it, and `Py_GetVersion` calls `printf`, so each older version
 * is recognised by a function that it added.
 */
static int minor_version(const struct link_map *map) {
  static const char ADDED[][20] = {"PyOS_FSPath", "PyContextVar_New", "Py_BytesMain", "PyFrame_GetCode", "Py_NewRef"};
  const unsigned long *number = find_symbol_in(map, "Py_Version");
  if (number) return *number >> 24 == 3 ? (int)(*number >> 16 & 0xff) : 0;
  for (int at = LENGTH_OF(ADDED) - 1; at >= 0; at--)
    if (find_symbol_in(map, ADDED[at])) return FIRST_MINOR + at;
  return 0;
}

/* Writes a character as UTF-8. Python keeps a byte of a file's name that is not UTF-8 as a lone surrogate. */
static void put_character(struct sample_writer *sample, uint32_t character) {
  bool is_byte = character < 0x80 || (character >= 0xdc80 && character <= 0xdcff);
  int more = is_byte ? 0 : character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
  put_byte(sample, is_byte ? character : 0xff80 >> more | character >> 6 * more);
  while (more-- > 0) put_byte(sample, 0x80 | (character >> 6 * more & 0x3f));
}

static void put_text(const struct python *python, uintptr_t text) {
  uint64_t state = peek(python->memory, text + TEXT_STATE, 1), width = state >> 2 & 7;
  bool is_plain = state & TEXT_COMPACT && (width == 1 || width == 2 || width == 4);
  uintptr_t at = text + (state & TEXT_ASCII ? python->layout->ascii : python->layout->wide);
  struct sample_writer *sample = python->sample;
  for (uint32_t next; is_plain && sample->at < sample->end && (next = peek(python->memory, at, width)) != 0;
       at += width)
    put_character(sample, next);
  put_byte(sample, 0);
}

/* The interpreter's own frames have no code object. Free-threaded builds keep an object's type elsewhere, so there
 * no frame passes this test. */
static bool is_code(struct memory *memory, uintptr_t object) {
  uintptr_t name = peek(memory, peek(memory, object + OBJECT_TYPE, 8) + TYPE_NAME, 8);
  return peek(memory, name, 4) == CODE_AS_NUMBER && peek(memory, name + 4, 1) == 0;
}

/* A frame's current line, or 0 if it has not started. */
static int line_of(const struct python *python, uintptr_t frame, uintptr_t code) {
  uint64_t instruction = peek(python->memory, frame + python->layout->instruction, 8);
  int64_t offset = (int32_t)instruction * (python->minor == 10 ? 2L : 1L);
  if (python->layout->bytecode) {
    offset = (int64_t)(instruction - code - python->layout->bytecode);
    if ((uint64_t)offset / 2 >= peek(python->memory, code + OBJECT_LENGTH, 8)) return 0;
  }
  int line = offset < 0 ? 0 : python->line_at(code, (int)offset);
  return line < 0 ? 0 : line;
}

/* Frames of imports and frameworks are skipped. They can be hundreds of frames deep, and would leave no room for the
 * user's. */
static bool is_passed_over(const char *field) {
  for (const char *at = field; *at; at++)
    if (*at == '/' && (after(at, "/site-packages/") || after(at, "/dist-packages/"))) return true;
  return after(field, "F<frozen ");
}

static void put_frames(const struct python *python, uintptr_t next) {
  const struct python_layout *layout = python->layout;
  struct sample_writer *sample = python->sample;
  uintptr_t written_file = 0, skipped_file = 0;
  for (int depth = 0, written = 0; next && depth < MAX_FRAMES && written < MAX_WRITTEN; depth++) {
    uintptr_t frame = next, code = peek(python->memory, frame + layout->code, 8) & ~7UL;
    next = peek(python->memory, frame + layout->caller, 8);
    if (!is_code(python->memory, code)) continue;
    uintptr_t file = peek(python->memory, code + layout->file, 8);
    int line = file == skipped_file ? 0 : line_of(python, frame, code);
    if (line == 0) continue;
    if (file != written_file) {
      char *field = sample->at;
      put_byte(sample, 'F');
      put_text(python, file);
      if (sample->at < sample->end && is_passed_over(field)) {
        sample->at = field;
        skipped_file = file;
        continue;
      }
      written_file = file;
    }
    put_byte(sample, 'P');
    put_hex(sample, line, 1);
    put_byte(sample, ' ');
    put_text(python, peek(python->memory, code + layout->name, 8));
    written++;
  }
}

/* The object is on this thread's stack, so it cannot be unloaded meanwhile. */
bool put_python_frames(struct sample_writer *sample, struct memory *memory, const struct object *object) {
  const struct link_map *map = (const struct link_map *)object->map;
  struct python python = {memory, sample, .line_at = find_symbol_in(map, "PyCode_Addr2Line")};
  if (!python.line_at) return false;
  int (*is_initialized)(void) = find_symbol_in(map, "Py_IsInitialized");
  uintptr_t (*this_thread)(void) = find_symbol_in(map, "PyGILState_GetThisThreadState");
  python.minor = minor_version(map);
  size_t row = python.minor - FIRST_MINOR;
  if (row >= LENGTH_OF(LAYOUTS) || !is_initialized || !this_thread) return false;
  /* While the interpreter starts or shuts down, no line is the user's. */
  if (!is_initialized()) return true;
  python.layout = &LAYOUTS[row];
  uintptr_t thread = this_thread();
  if (python.layout->c_frame) thread = peek(memory, thread + python.layout->c_frame, 8);
  uintptr_t frame = peek(memory, thread + python.layout->frame, 8);
  put_frames(&python, frame);
  return frame != 0;
}
