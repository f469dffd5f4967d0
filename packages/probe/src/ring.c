#include "ring.h"

#include <linux/futex.h>
#include <sys/resource.h>

enum {
  RING_BYTES = OWN_BLOCKS * BLOCK_BYTES,
  SPARE_BYTES = SPARE_BLOCKS * BLOCK_BYTES,
  /* Taking such a block, or a later one, wakes the reader. The first is for a process that can have no spare blocks. */
  WAKING_OWN_BLOCK = 9,
  WAKING_SPARE_BLOCK = OWN_BLOCKS + 40,
  /* Later spare blocks are dropped from the process's memory once they are written. */
  RESIDENT_BLOCKS = OWN_BLOCKS + 48,
  CALLS_BETWEEN_CLAIMS = 1024,

  NO_BLOCK = OWN_BLOCKS + SPARE_BLOCKS,
};

static char *_Atomic spare;

/* Attaches a segment and unmaps all but a part of it, since the rest would count against `ulimit -v`. */
static word attach_part(int id, size_t size, size_t start, size_t length) {
  word base = attach_segment(id, size);
  if (base < 0) return base;
  if (start > 0) KERNEL(SYS_munmap, base, start);
  if (start + length < size) KERNEL(SYS_munmap, base + start + length, size - start - length);
  KERNEL(SYS_madvise, base + start, length, MADV_DONTDUMP);
  return base + (word)start;
}

static bool has_spare(void) {
  static _Atomic bool refused;
  struct rlimit limit = {0};
  if (spare || refused) return spare;
  KERNEL(SYS_prlimit64, 0, RLIMIT_AS, 0, &limit);
  bool has_room = limit.rlim_cur / 32 >= SPARE_BYTES;
  word address = has_room ? attach_part(probe.control->spare_segment, SPARE_BYTES, 0, SPARE_BYTES) : -ENOMEM;
  char *none = NULL;
  if (address < 0) refused = true;
  else if (!atomic_compare_exchange_strong(&spare, &none, (char *)address)) KERNEL(SYS_shmdt, address);
  return spare;
}

static void move_to(struct ring_writer *writer, uint32_t block, uint32_t used) {
  writer->block_number = block;
  writer->used = used;
  writer->block =
      block < OWN_BLOCKS ? writer->own_blocks + block * BLOCK_BYTES : spare + (block - OWN_BLOCKS) * BLOCK_BYTES;
}

/* Goes on where the ring's last writer stopped. */
static bool resume(struct ring_writer *writer) {
  uint32_t head = writer->ring->head, block = head >> BLOCK_BITS, used = head % BLOCK_BYTES & ~3u;
  writer->block = NULL;
  if (block >= NO_BLOCK || (block >= OWN_BLOCKS && !has_spare())) return false;
  if (block < OWN_BLOCKS) writer->ring->busy[block] = 1;
  writer->behind = grade_of(block) != EVENTS;
  move_to(writer, block, used);
  return true;
}

void recover_writer(struct ring_writer *writer) {
  if (writer->ring) resume(writer);
}

void detach_writer(struct ring_writer *writer) {
  if (writer->own_blocks) KERNEL(SYS_munmap, writer->own_blocks, RING_BYTES);
  writer->own_blocks = NULL;
}

void cover_ring(struct ring_writer *writer) { cover(writer->own_blocks, RING_BYTES); }

void cover_spare(void) { cover(spare, SPARE_BYTES); }

/*
 * Nothing depends on an exit hook: a ring is free once its owner is dead, or has become another program. That can be
 * told only within one pid namespace. The agent frees the rings of namespaces that have ended.
 */
static bool is_vacant(uint64_t owner, uint64_t me) {
  int pid = (int)(owner % (1 << PID_BITS));
  if (owner == 0) return true;
  if (owner == me || (owner ^ me) >> (PID_BITS + SIGNATURE_BITS) || pid == 0) return false;
  if (probe.process->pid_namespace == UNKNOWN_NAMESPACE) return false;
  return pid == probe.process->pid || KERNEL(SYS_kill, pid, 0) == -ESRCH;
}

static bool claim(struct ring_writer *writer, uint32_t index, uint64_t owner, uint64_t me) {
  struct control *control = probe.control;
  if (!atomic_compare_exchange_strong(&control->owners[index], &owner, me)) return false;
  size_t start = (size_t)(index % RINGS_PER_SEGMENT) * RING_BYTES;
  int segment = control->segments[index / RINGS_PER_SEGMENT];
  word address = attach_part(segment, (size_t)RINGS_PER_SEGMENT * RING_BYTES, start, RING_BYTES);
  writer->attach_error = address < 0 ? (int)address : 0;
  writer->own_blocks = address < 0 ? NULL : (char *)address;
  if (writer->own_blocks) writer->ring = &control->rings[index];
  if (!writer->own_blocks || !resume(writer)) {
    detach_writer(writer);
    writer->ring = NULL;
    control->owners[index] = 0;
    return false;
  }
  for (uint32_t used = control->rings_used; used <= index;)
    if (atomic_compare_exchange_weak(&control->rings_used, &used, index + 1)) break;
  return true;
}

static void find_ring(struct ring_writer *writer) {
  struct control *control = probe.control;
  uint64_t program = (uint64_t)probe.process->pid_namespace << SIGNATURE_BITS | (uint16_t)probe.process->signature;
  uint64_t me = program << PID_BITS | probe.process->pid;
  writer->attach_error = 0;
  /* The first pass skips rings that are still full of unread records. */
  for (int needs_room = 1; needs_room >= 0; needs_room--) {
    for (uint32_t index = 0; index < MAX_RINGS && control->segments[index / RINGS_PER_SEGMENT] >= 0; index++) {
      uint64_t owner = control->owners[index];
      if (!is_vacant(owner, me)) continue;
      uint32_t block = control->rings[index].head >> BLOCK_BITS;
      if (needs_room && (block >= OWN_BLOCKS || grade_of(block) != EVENTS)) continue;
      if (claim(writer, index, owner, me)) return;
      /* The segment could not be attached, so the other rings would fail too. */
      if (writer->attach_error) return;
    }
  }
}

static bool take(_Atomic uint8_t *busy) { return !PEEK(*busy) && !atomic_exchange(busy, 1); }

static uint32_t take_block(struct ring *ring, enum need grade) {
  for (uint32_t block = 0; block < OWN_BLOCKS; block++)
    if (grade_of(block) == grade && take(&ring->busy[block])) return block;
  if (grade == BARE_TOTALS || !has_spare()) return NO_BLOCK;
  const uint64_t all_busy = 0x0101010101010101;
  for (uint32_t first = 0; first < SPARE_BLOCKS; first += 8) {
    _Atomic uint8_t *busy = &probe.control->spare_busy[first];
    if (grade_of(OWN_BLOCKS + first) != grade || *(volatile uint64_t *)busy == all_busy) continue;
    for (uint32_t index = 0; index < 8; index++)
      if (take(&busy[index])) return OWN_BLOCKS + first + index;
  }
  return NO_BLOCK;
}

/* Each time that the reader wakes on a full node, it and the program push each other out of the processor's caches. */
static bool must_wake(uint32_t block) {
  if (block >= OWN_BLOCKS) return block >= WAKING_SPARE_BLOCK;
  return grade_of(block) != EVENTS || (block >= WAKING_OWN_BLOCK && !has_spare());
}

static bool jump(struct ring_writer *writer, enum need need) {
  uint32_t next = NO_BLOCK, left = writer->block_number;
  for (enum need grade = EVENTS; grade <= need && next == NO_BLOCK; grade++) next = take_block(writer->ring, grade);
  _Atomic uint32_t *sleeping = &probe.control->sleeping;
  if (next != NO_BLOCK) {
    char *written = writer->block;
    pad(writer);
    *(struct text *)(written + writer->used) = (struct text){KIND_JUMP, next};
    move_to(writer, next, 0);
    publish(writer, 0);
    if (left >= RESIDENT_BLOCKS && !writer->behind) KERNEL(SYS_madvise, written, BLOCK_BYTES, MADV_DONTNEED);
  }
  if (*sleeping && must_wake(next) && atomic_exchange(sleeping, 0)) KERNEL(SYS_futex, sleeping, FUTEX_WAKE, 1);
  return next != NO_BLOCK;
}

static void *find_room(struct ring_writer *writer, enum need need) {
  if (!writer->block) {
    find_ring(writer);
    writer->calls_until_retry = CALLS_BETWEEN_CLAIMS;
    if (!writer->block || (writer->behind && need == EVENTS)) return NULL;
    pad(writer);
    /* There is room for the largest record, and so for this one. */
    if (writer->used + TEXT_BYTES + 2 * sizeof(struct text) <= BLOCK_BYTES) return writer->block + writer->used;
  }
  if (jump(writer, need)) return writer->block;
  writer->behind = true;
  return NULL;
}

/* Signals are blocked here, since a handler that jumped out would leak a ring or a block. */
COLD void *reserve_in_next_block(struct ring_writer *writer, enum need need) {
  if (leave_if_ended() || (!writer->block && writer->calls_until_retry-- > 0)) return NULL;
  struct blocked_signals signals = block_signals();
  void *room = find_room(writer, need);
  unblock_signals(signals);
  return room;
}

/* Whether events may be written again. That waits until the agent has reached the writer's block: switching back and
 * forth sooner would leave many of the reserved blocks half used. */
bool has_caught_up(struct ring_writer *writer) {
  if (PEEK(writer->ring->cursor) >> BLOCK_BITS != writer->block_number) return false;
  writer->behind = grade_of(writer->block_number) != EVENTS && !jump(writer, EVENTS);
  return !writer->behind;
}
