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

/* With a lane in hand. `name` may be NULL. */
void record(struct lane *, const struct name *name, const struct outcome *);
/* Gives the next event a second name. Returns the flag that says so, or 0. */
uint32_t record_second_name(struct lane *, const struct name *);
void record_on(const struct descriptor *, struct outcome *);
