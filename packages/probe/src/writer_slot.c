#include "writer_slot.h"
#include <signal.h>
#include "unseen.h"

enum { ROUNDS = 64, SIGNAL_FRAME_BYTES = 512 };

/* Whether this thread holds the slot from a hook that a signal handler left by `longjmp`. If the hook were only
 * interrupted, the present frame would be deeper in the stack than the holder's, or on the alternate stack. */
static bool is_abandoned(const struct writer_slot *slot, uint64_t me) {
  stack_t alternate = {0};
  uint64_t holder = PEEK(slot->holder);
  if (holder >> FRAME_BITS != me >> FRAME_BITS || me + (SIGNAL_FRAME_BYTES >> FRAME_UNIT_BITS) < holder) return false;
  return KERNEL(SYS_sigaltstack, 0, &alternate) == 0 && !(alternate.ss_flags & SS_ONSTACK);
}

COLD struct writer_slot *take_other_writer_slot(uint64_t holder) {
  for (int round = 0; round < ROUNDS; round++) {
    for (int index = 0; index < MAX_WRITER_SLOTS; index++) {
      void *_Atomic *cell = &probe.process->writer_slots[index];
      struct writer_slot *slot = *cell ? *cell : fill_once(cell, sizeof *slot);
      if (!slot) break;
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
    KERNEL(SYS_sched_yield);
  }
  report_unseen(UNSEEN_BY_NO_RING);
  return NULL;
}
