#include "sampler.h"

/* A gap is up to half as long again as its mean. The agent refuses a weight over 4,095. */
enum { FIRST_GAP = 32, MAX_GAP = 2048, MAX_CALLS = 1 << 20 };
/* A gap is the calls so far divided by one of these. Telling two sites on a busy file apart takes more samples. */
enum { POOLED_PART = 16, CROWDED_POOLED_PART = 4, BUSY_FILE_PART = 64 };
/* However many files are busy, a thread's samples grow no faster than the root of its calls, up to this gap. */
enum { MAX_CROWDED_GAP = 512 };

static uint32_t least(uint32_t a, uint32_t b) { return a < b ? a : b; }
static uint32_t most(uint32_t a, uint32_t b) { return a > b ? a : b; }

static uint32_t mean_gap(const struct sampler *sampler, uint32_t calls, enum call_kind kind) {
  if (kind == CALL_FAILED || kind == CALL_SLOW) return 1 + calls / POOLED_PART;
  if (kind == CALL_ON_BUSY_FILE)
    return most(most(FIRST_GAP, calls / BUSY_FILE_PART), least(sampler->samples / 2, MAX_CROWDED_GAP));
  return most(most(FIRST_GAP, calls / POOLED_PART), least(4 * sampler->samples, calls / CROWDED_POOLED_PART));
}

/* A fixed gap would fall in step with a loop, and see only one of its calls. The call's own time is the source of
 * chance, so that a thousand processes that do the same do not all sample the same calls. */
static uint16_t draw_gap(struct sampler *sampler, uint32_t calls, enum call_kind kind, uint64_t nanoseconds) {
  uint32_t mean = least(mean_gap(sampler, calls, kind), MAX_GAP);
  sampler->random = (sampler->random + (uint32_t)nanoseconds) * 1664525U + 1013904223U;
  return (uint16_t)((mean + 1) / 2 + (sampler->random >> 16) % mean);
}

uint32_t next_gap(struct sampler *sampler, struct schedule *schedule, enum call_kind kind, uint64_t nanoseconds) {
  if (schedule->wait == 0) {
    schedule->gap = draw_gap(sampler, 0, kind, nanoseconds);
    schedule->wait = schedule->gap - 1;
    if (schedule->wait > 0) return 0;
  }
  uint32_t weight = schedule->gap;
  schedule->calls = least(schedule->calls + weight, MAX_CALLS);
  sampler->samples = least(sampler->samples + 1, MAX_CALLS);
  schedule->wait = schedule->gap = draw_gap(sampler, schedule->calls, kind, nanoseconds);
  return weight;
}
