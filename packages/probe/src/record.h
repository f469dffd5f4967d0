/* Turns a call that has ended into records. */
#pragma once
#include "descriptors.h"

struct outcome {
  /* An operation, KIND_LAYER and a layer's operation, or KIND_MAPPING. */
  uint32_t kind, flags;
  uint64_t began, ended;
  /* Bytes, or minus errno. */
  int64_t result;
  int64_t offset;
  uint64_t requested;
  uint32_t handle;
};

/* The caller holds the writer slot. `name` may be NULL. */
void record(struct writer_slot *, const struct name *name, const struct outcome *);
/* Sends a rename's target or a dataset's name for the next event. Returns the flag for that event, or 0. */
uint32_t record_second_name(struct writer_slot *, const struct name *);
/* Records a call on a descriptor. It takes a writer slot itself. */
void record_on(const struct descriptor *, struct outcome *);
/* Tells the agent of this process: that it has started, or with `times` that it is about to exit. */
void record_life(const struct exit_times *times);
