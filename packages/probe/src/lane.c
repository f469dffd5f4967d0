#include "lane.h"
#include <signal.h>
#include "unseen.h"

enum { ROUNDS = 64 };

/* Whether a signal handler jumped out while this thread held it. A handler that is still running lies deeper. */
static bool is_abandoned(const struct lane *lane, const void *frame) {
  stack_t alternate = {0};
  if (PEEK(lane->holder) != &thread || thread.sharing == SHARED_FOR_GOOD) return false;
  /* The kernel's frame for a signal alone takes more than this. */
  if (!lane->frame || (uintptr_t)frame + 512 < (uintptr_t)lane->frame) return false;
  return KERNEL(SYS_sigaltstack, 0, &alternate) == 0 && !(alternate.ss_flags & SS_ONSTACK);
}

COLD struct lane *take_other_lane(const void *frame) {
  for (int round = 0; round < ROUNDS; round++) {
    for (int index = 0; index < MAX_LANES; index++) {
      void *_Atomic *slot = &probe.process->lanes[index];
      struct lane *lane = *slot ? *slot : fill_once(slot, sizeof *lane);
      if (!lane) break;
      if (is_abandoned(lane, frame)) {
        lane->frame = frame;
        lane->told_pid = lane->directory_length = 0;
        recover_writer(&lane->writer);
      } else if (!try_lane(lane, frame)) {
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
