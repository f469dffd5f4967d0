#include "writer_slot.h"
#include <signal.h>
#include "unseen.h"

/* If all slots are busy, a thread yields this often, and then sleeps a millisecond at a time, before it loses its call.
 */
enum { YIELDS = 64, SLEEPS = 500 };
enum { SIGNAL_FRAME_BYTES = 512 };

/* Whether this thread holds the slot from a hook that a signal handler left by `longjmp`. If the hook were only
 * interrupted, the present frame would be deeper in the stack than the holder's, or on the alternate stack. */
static bool is_abandoned(const struct writer_slot *slot, uint64_t me) {
  stack_t alternate = {0};
  uint64_t holder = PEEK(slot->holder);
  if (holder >> FRAME_BITS != me >> FRAME_BITS || me + (SIGNAL_FRAME_BYTES >> FRAME_UNIT_BITS) < holder) return false;
  return KERNEL(SYS_sigaltstack, 0, &alternate) == 0 && !(alternate.ss_flags & SS_ONSTACK);
}

/*
 * Gives this process its slot of that index. A forked child reuses the memory of its parent's, or each generation
 * would add to the address space. It never unmaps one: if a signal handler forked, an interrupted hook may still use
 * it.
 */
static struct writer_slot *set_up_slot(int index) {
  static struct writer_slot *inherited[MAX_WRITER_SLOTS];
  uint64_t bit = 1ull << index;
  if (atomic_fetch_or(&probe.process->claimed_slots, bit) & bit) return NULL;
  struct writer_slot *slot = inherited[index];
  if (slot && !slot->holder) {
    detach_writer(&slot->writer);
    if (KERNEL(SYS_madvise, slot, sizeof *slot, MADV_DONTNEED) < 0) memset(slot, 0, sizeof *slot);
  } else {
    slot = inherited[index] = private_memory(sizeof *slot);
  }
  if (!slot) probe.process->claimed_slots &= ~bit;
  probe.process->writer_slots[index] = slot;
  return slot;
}

COLD struct writer_slot *take_other_writer_slot(uint64_t holder) {
  /* Slots that never come free must not slow down every call. */
  static _Atomic bool has_slept_in_vain;
  for (int round = 0; round < YIELDS + (PEEK(has_slept_in_vain) ? 0 : SLEEPS); round++) {
    for (int index = 0; index < MAX_WRITER_SLOTS; index++) {
      struct writer_slot *slot = probe.process->writer_slots[index];
      if (!slot && !(slot = set_up_slot(index))) {
        if (probe.process->claimed_slots >> index & 1) continue;
        break;
      }
      if (is_abandoned(slot, holder)) {
        slot->holder = holder;
        slot->sent_pid = slot->directory_length = 0;
        recover_writer(&slot->writer);
      } else if (!try_writer_slot(slot, holder)) {
        continue;
      }
      thread.last_slot = index;
      return slot;
    }
    if (round < YIELDS) KERNEL(SYS_sched_yield);
    else KERNEL(SYS_nanosleep, &(struct timespec){.tv_nsec = 1000000});
  }
  has_slept_in_vain = true;
  report_unseen(UNSEEN_BY_NO_RING);
  return NULL;
}
