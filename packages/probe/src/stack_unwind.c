/* One step up the stack, by the call frame information in `.eh_frame` (DWARF 5, section 6.4, and the LSB's "Exception
 * Frames"). It follows only the stack and frame pointers, and gives up on what compilers do not write. */
#include "stack.h"

#ifdef __x86_64__

enum { FP = 6, SP = 7, RETURN_ADDRESS = 16 };
enum { MAX_REMEMBERED = 4, MAX_ENTRY_BYTES = 1 << 20 };
/* How `.eh_frame_hdr` must start: version 1, then 4-byte encodings of the frames' address, the count and the table. */
enum { INDEX_HEADER = 0x3b031b01, INDEX_COUNT = 8, INDEX_TABLE = 12 };
enum { RELATIVE_4_BYTES = 0x1b, OP_DEREF = 0x06, OP_FP_PLUS = 0x70 + FP };

struct cursor {
  struct memory *memory;
  uintptr_t at, end;
};

/* Where the caller's value of a register is. The CFA is the caller's stack pointer. */
struct saved {
  enum { UNCHANGED, AT_CFA, AT_FP, UNDEFINED, UNKNOWN } place;
  int32_t offset;
};

struct rule {
  int32_t cfa_register, cfa_offset;
  bool cfa_is_indirect;
  struct saved fp, return_address;
};

/* A common information entry (CIE), which the entries of several functions share. */
struct common {
  int64_t code_unit, data_unit;
  struct cursor instructions;
};

static uint64_t take(struct cursor *cursor, size_t bytes) {
  cursor->at += bytes;
  return peek(cursor->memory, cursor->at - bytes, bytes);
}

static int64_t take_leb128(struct cursor *cursor, bool is_signed) {
  uint64_t value = 0, byte = 0x80;
  int shift = 0;
  for (; byte & 0x80 && shift < 28; shift += 7) value |= ((byte = take(cursor, 1)) & 0x7f) << shift;
  return (int64_t)(is_signed && byte & 0x40 ? value | ~0ULL << shift : value);
}

static struct cursor open_entry(struct memory *memory, uintptr_t entry) {
  uint64_t length = peek(memory, entry, 4);
  return (struct cursor){memory, entry + 4, entry + 4 + (length < MAX_ENTRY_BYTES ? length : 0)};
}

static struct cursor take_block(struct cursor *cursor) {
  uintptr_t length = take_leb128(cursor, false);
  cursor->at += length;
  return (struct cursor){cursor->memory, cursor->at - length, cursor->at};
}

/* The last entry that starts at or before `pc`. */
static uintptr_t find_entry(struct memory *memory, uintptr_t index, uintptr_t pc) {
  if (peek(memory, index, 4) != INDEX_HEADER) return 0;
  uintptr_t low = 0, high = peek(memory, index + INDEX_COUNT, 4), table = index + INDEX_TABLE;
  while (high - low > 1) {
    uintptr_t middle = (low + high) / 2;
    if (index + (int32_t)peek(memory, table + 8 * middle, 4) <= pc) low = middle;
    else high = middle;
  }
  return high > 0 ? index + (int32_t)peek(memory, table + 8 * low + 4, 4) : 0;
}

/* A CIE's augmentation is "zR", "zPLR" or the like, where the data of `R` comes last. A signal's frame, "zRS", ends
 * the walk. */
static bool read_common(struct cursor cursor, struct common *common) {
  if (take(&cursor, 4) != 0 || !take(&cursor, 1) || take(&cursor, 1) != 'z') return false;
  uint64_t last = 0;
  for (uint64_t letter; cursor.at < cursor.end && (letter = take(&cursor, 1)) != 0;) last = letter;
  common->code_unit = take_leb128(&cursor, false);
  common->data_unit = take_leb128(&cursor, true);
  if (last != 'R' || take(&cursor, 1) != RETURN_ADDRESS) return false;
  uintptr_t data_end = take_block(&cursor).end;
  common->instructions = cursor;
  return peek(cursor.memory, data_end - 1, 1) == RELATIVE_4_BYTES;
}

static void save(struct rule *rule, int64_t number, int place, int64_t offset) {
  if (number == FP) rule->fp = (struct saved){place, (int32_t)offset};
  if (number == RETURN_ADDRESS) rule->return_address = (struct saved){place, (int32_t)offset};
}

/* Applies a call frame instruction whose first operand is a register. */
static bool follow_register(struct cursor *cursor, int code, int64_t unit, struct rule *rule,
                            const struct rule *first) {
  int64_t number = code >= 0x80 ? code & 0x3f : take_leb128(cursor, false);
  switch (code >= 0x80 ? code & 0xc0 : code) {
  case 0x80: /* offset */
  case 0x05: save(rule, number, AT_CFA, unit * take_leb128(cursor, false)); return true;
  case 0x11: save(rule, number, AT_CFA, unit * take_leb128(cursor, true)); return true;
  case 0xc0: /* restore */
  case 0x06: {
    struct saved saved = number == FP ? first->fp : first->return_address;
    save(rule, number, saved.place, saved.offset);
    return true;
  }
  case 0x07: save(rule, number, UNDEFINED, 0); return true;
  case 0x08: save(rule, number, UNCHANGED, 0); return true;
  case 0x09: save(rule, number, UNKNOWN, take_leb128(cursor, false)); return true; /* in another register */
  case 0x0c: rule->cfa_offset = take_leb128(cursor, false); __attribute__((fallthrough));
  case 0x0d:
    rule->cfa_register = number;
    rule->cfa_is_indirect = false;
    return true;
  case 0x10: { /* An expression, as in a function that realigns its stack. */
    struct cursor block = take_block(cursor);
    bool from_fp = take(&block, 1) == OP_FP_PLUS;
    int64_t offset = take_leb128(&block, true);
    save(rule, number, from_fp && block.at == block.end ? AT_FP : UNKNOWN, offset);
    return true;
  }
  default: return false;
  }
}

/* Applies the instructions up to `distance` bytes into the function. */
static bool follow(struct cursor cursor, const struct common *common, int64_t distance, struct rule *rule) {
  struct rule first = *rule, remembered[MAX_REMEMBERED];
  for (int depth = 0; cursor.at < cursor.end && distance >= 0;) {
    int code = take(&cursor, 1);
    if (code >> 6 == 1) distance -= (code & 0x3f) * common->code_unit;
    else if (code >= 0x02 && code <= 0x04) distance -= (int64_t)take(&cursor, 1 << (code - 2)) * common->code_unit;
    else if (code == 0x0a && depth < MAX_REMEMBERED) remembered[depth++] = *rule;
    else if (code == 0x0b && depth > 0) *rule = remembered[--depth];
    else if (code == 0x0e) rule->cfa_offset = take_leb128(&cursor, false);
    else if (code == 0x2e) take_leb128(&cursor, false); /* the size of the arguments */
    else if (code == 0x0f) { /* the CFA by an expression */ struct cursor block = take_block(&cursor);
      bool from_fp = take(&block, 1) == OP_FP_PLUS;
      rule->cfa_offset = take_leb128(&block, true);
      rule->cfa_is_indirect = true;
      rule->cfa_register = from_fp && take(&block, 1) == OP_DEREF && block.at == block.end ? FP : -1;
    } else if (code != 0 && !follow_register(&cursor, code, common->data_unit, rule, &first)) return false;
  }
  return true;
}

static bool find_rule(struct memory *memory, const struct object *object, uintptr_t pc, struct rule *rule) {
  struct cursor entry = open_entry(memory, find_entry(memory, object->frame_index, pc));
  struct common common;
  uintptr_t field = entry.at;
  if (entry.at == entry.end || !read_common(open_entry(memory, field - take(&entry, 4)), &common)) return false;
  field = entry.at;
  uintptr_t distance = pc - field - (int32_t)take(&entry, 4);
  if (distance >= take(&entry, 4)) return false;
  take_block(&entry);
  return follow(common.instructions, &common, 0, rule) && follow(entry, &common, (int64_t)distance, rule);
}

enum step step_to_caller(struct memory *memory, const struct object *object, struct registers *registers) {
  struct rule rule = {0};
  if (!find_rule(memory, object, registers->pc, &rule)) return STEP_LOST;
  if (rule.return_address.place == UNDEFINED) return STEP_OUTERMOST;
  if (rule.return_address.place != AT_CFA || (rule.cfa_register != SP && rule.cfa_register != FP)) return STEP_LOST;
  uintptr_t cfa = (rule.cfa_register == SP ? registers->sp : registers->fp) + rule.cfa_offset;
  if (rule.cfa_is_indirect) cfa = peek(memory, cfa, 8);
  if (cfa <= registers->sp) return STEP_LOST;
  if (rule.fp.place == AT_CFA || rule.fp.place == AT_FP)
    registers->fp = peek(memory, (rule.fp.place == AT_CFA ? cfa : registers->fp) + rule.fp.offset, 8);
  else if (rule.fp.place != UNCHANGED) registers->fp = 0;
  registers->pc = peek(memory, cfa + rule.return_address.offset, 8) - 1;
  registers->sp = cfa;
  return STEP_TAKEN;
}

#else

enum step step_to_caller(struct memory *memory, const struct object *object, struct registers *registers) {
  (void)memory, (void)object, (void)registers;
  return STEP_LOST;
}

#endif
