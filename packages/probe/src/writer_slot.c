#include "writer_slot.h"
#include <linux/futex.h>
#include "unseen.h"

/* If all slots are busy, a thread yields, and then sleeps for a millisecond, so often before it loses its call. */
enum { YIELDS = 64, SLEEPS = 500 };

/* The slots of this process, and those of its parent's that it has not reused yet. */
static struct writer_slot *inherited[MAX_WRITER_SLOTS];

/*
 * Whether a holder will never release its slot: its thread was cancelled, or a signal handler left the hook by
 * `longjmp`, and the mark in its frame has been written over. A hook that is only interrupted, or suspended with its
 * coroutine, still has its mark. The kernel does the comparing, since the stack may be unmapped.
 */
static bool is_abandoned(struct writer_slot *slot, uint64_t holder) {
  int32_t owner = PEEK(slot->thread);
  if (owner != 0 && owner != thread_id()) return KERNEL(SYS_tkill, owner, 0) == -ESRCH;
  uintptr_t mark = holder % (1ull << MARK_ADDRESS_BITS) << MARK_ALIGNMENT_BITS;
  word result = KERNEL(SYS_futex, mark, FUTEX_CMP_REQUEUE_PRIVATE, 0, 0, &slot->thread, mark_of(holder));
  return result == -EAGAIN || result == -EFAULT;
}

static bool take_over(struct writer_slot *slot, uint64_t token) {
  uint64_t holder = slot->holder;
  if (!holder || !is_abandoned(slot, holder)) return false;
  /* Or else a third thread could see the new holder with the dead thread's id. */
  int32_t owner = slot->thread;
  if (slot->holder != holder || !atomic_compare_exchange_strong(&slot->thread, &owner, 0)) return false;
  if (!try_writer_slot(slot, holder, token)) return false;
  slot->sent_pid = slot->directory_length = 0;
  recover_writer(&slot->writer);
  return true;
}

/*
 * Gives this process its slot of that index. A forked child reuses the memory of its parent's, or each generation
 * would add to the address space. It never unmaps one: if a signal handler forked, an interrupted hook may still use
 * it.
 */
static struct writer_slot *set_up_slot(int index) {
  uint64_t bit = 1ull << index;
  if (atomic_fetch_or(&probe.process->claimed_slots, bit) & bit) return NULL;
  struct writer_slot *slot = inherited[index];
  if (slot && !slot->holder) {
    detach_writer(&slot->writer);
    if (KERNEL(SYS_madvise, slot, sizeof *slot, MADV_DONTNEED) < 0) memset(slot, 0, sizeof *slot);
  } else {
    if (slot) cover_ring(&slot->writer);
    slot = inherited[index] = private_memory(sizeof *slot);
  }
  if (!slot) probe.process->claimed_slots &= ~bit;
  probe.process->writer_slots[index] = slot;
  return slot;
}

/* The first pass looks for a free slot. The second also takes over an abandoned one, or sets up another. */
static struct writer_slot *find_slot(uint64_t token, bool second_pass) {
  for (int index = 0; index < MAX_WRITER_SLOTS; index++) {
    struct writer_slot *slot = probe.process->writer_slots[index];
    if (!slot && !(second_pass && (slot = set_up_slot(index)))) {
      if (probe.process->claimed_slots >> index & 1) continue;
      break;
    }
    if (!try_writer_slot(slot, 0, token) && !(second_pass && take_over(slot, token))) continue;
    thread.last_slot = index;
    return slot;
  }
  return NULL;
}

COLD struct writer_slot *take_other_writer_slot(uint64_t token) {
  /* Slots that never come free must not slow down every call. */
  static _Atomic bool has_slept_in_vain;
  for (int round = 0; round < YIELDS + (PEEK(has_slept_in_vain) ? 0 : SLEEPS); round++) {
    struct writer_slot *slot = find_slot(token, false);
    if (slot || (slot = find_slot(token, true))) return slot;
    if (round < YIELDS) KERNEL(SYS_sched_yield);
    else KERNEL(SYS_nanosleep, &(struct timespec){.tv_nsec = 1000000});
  }
  has_slept_in_vain = true;
  report_unseen(UNSEEN_BY_NO_RING);
  return NULL;
}

void cover_rings(void) {
  for (int index = 0; index < MAX_WRITER_SLOTS; index++)
    if (inherited[index]) cover_ring(&inherited[index]->writer);
  cover_spare();
}
