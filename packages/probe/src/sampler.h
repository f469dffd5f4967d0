/* Chooses the calls whose stack is sampled. That takes microseconds, so the gaps widen as calls go on. */
#pragma once
#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { SAMPLED_OPERATIONS = 96, SAMPLED_FILE_BITS = 6, BUSY_FILE_CALLS = 64 };
enum { SLOW_NANOSECONDS = 1000000, STALL_NANOSECONDS = 20000000 };

/* Failed and slow calls have schedules of their own, so that they are not lost among the plain ones. */
enum call_kind { CALL_PLAIN, CALL_ANSWERED_NO, CALL_FAILED, CALL_SLOW, CALL_KINDS, CALL_ON_BUSY_FILE = CALL_KINDS };

struct schedule {
  uint16_t wait, gap;
  uint32_t calls;
};

/* A file with many calls gets a schedule of its own, so that a busier file does not hide it. */
struct busy_file {
  uint32_t key, heat;
  struct schedule schedule;
};

/* Each writer slot has one. It starts as zeros. */
struct sampler {
  uint32_t random, samples;
  struct busy_file files[1 << SAMPLED_FILE_BITS];
  struct schedule pooled[SAMPLED_OPERATIONS][CALL_KINDS];
};

uint32_t next_gap(struct sampler *sampler, struct schedule *schedule, enum call_kind kind, uint64_t nanoseconds);

/* Writes the text that `sites/stack-sample.ts` reads, and returns its length. It takes no lock and allocates nothing.
 */
size_t describe_stack(char *text, size_t room);

static inline enum call_kind kind_of_failure(int64_t result) {
  bool ordinary = result == -ENOENT || result == -EEXIST || result == -ENOTDIR || result == -ENOTEMPTY ||
                  result == -EINVAL || result == -ENODATA || result == -EAGAIN || result == -EOPNOTSUPP;
  return ordinary ? CALL_ANSWERED_NO : CALL_FAILED;
}

/* Returns a file's own schedule once it is busy. Files that share an entry halve its `heat`, until one takes it over.
 */
static inline struct schedule *schedule_of_file(struct sampler *sampler, uint32_t operation, uint32_t file_hash) {
  uint32_t key = (file_hash + operation * 0x01000193U) * 0x9e3779b1U;
  struct busy_file *file = &sampler->files[key >> (32 - SAMPLED_FILE_BITS)];
  if (file->key != key) {
    if (file->heat > 1) file->heat /= 2;
    else *file = (struct busy_file){.key = key, .heat = 1};
    return NULL;
  }
  if (file->heat >= BUSY_FILE_CALLS) return &file->schedule;
  file->heat++;
  return NULL;
}

/* The number of calls that this one stands for, or 0 if it is not sampled. `result` is bytes, or minus errno. */
static inline uint32_t sample_weight(struct sampler *sampler, uint32_t operation, uint32_t file_hash, int64_t result,
                                     uint64_t nanoseconds) {
  if (nanoseconds >= STALL_NANOSECONDS) return 1;
  enum call_kind kind = result < 0 ? kind_of_failure(result) : nanoseconds >= SLOW_NANOSECONDS ? CALL_SLOW : CALL_PLAIN;
  struct schedule *schedule = kind == CALL_PLAIN ? schedule_of_file(sampler, operation, file_hash) : NULL;
  if (schedule) kind = CALL_ON_BUSY_FILE;
  else schedule = &sampler->pooled[operation % SAMPLED_OPERATIONS][kind];
  if (schedule->wait <= 1) return next_gap(sampler, schedule, kind, nanoseconds);
  schedule->wait--;
  return 0;
}
