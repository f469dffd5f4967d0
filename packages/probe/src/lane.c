#include "lane.h"
#include <signal.h>
#include "unseen.h"

enum { ROUNDS = 64, SIGNAL_FRAME_BYTES = 512 };

/* Whether a signal handler jumped out while this thread held it. A handler that is still running lies deeper. */
static bool is_abandoned(const struct lane *lane, uint64_t me) {
  stack_t alternate = {0};
  uint64_t holder = PEEK(lane->holder);
  if (holder >> FRAME_BITS != me >> FRAME_BITS || me + (SIGNAL_FRAME_BYTES >> FRAME_UNIT_BITS) < holder) return false;
  return KERNEL(SYS_sigaltstack, 0, &alternate) == 0 && !(alternate.ss_flags & SS_ONSTACK);
}

COLD struct lane *take_other_lane(uint64_t holder) {
  for (int round = 0; round < ROUNDS; round++) {
    for (int index = 0; index < MAX_LANES; index++) {
      void *_Atomic *slot = &probe.process->lanes[index];
      struct lane *lane = *slot ? *slot : fill_once(slot, sizeof *lane);
      if (!lane) break;
      if (is_abandoned(lane, holder)) {
        lane->holder = holder;
        lane->told_pid = lane->directory_length = 0;
        recover_writer(&lane->writer);
      } else if (!try_lane(lane, holder)) {
        continue;
      }
      thread.lane = index;
      return lane;
    }
    KERNEL(SYS_sched_yield);
  }
  note_unseen(UNSEEN_BY_NO_RING);
  return NULL;
}
