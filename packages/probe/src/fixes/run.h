/*
 * The directory that `iofs try` makes for each run, and names in IOFS_TRY_RUN. packages/trial/src/journal/ is the other
 * end, and describes the entries and the records.
 *
 *   plan     entries that each end in NUL, sorted by bytes: a letter, and a text
 *   table    zeros at first: the state that the run's processes share
 *   journal  records that each end in NUL: a letter, a blank, and a text
 *   intact   removed as soon as the journal misses something, which also works on a full disk
 */
#pragma once
#include "interpose.h"

#define RUN_VARIABLE "IOFS_TRY_RUN"
#define LIBRARY_NAME "libiofs-fixes.so"

enum { PATH_BYTES = 4096 };

enum plan_entry {
  PLAN_OPTION = 'O',
  PLAN_MAY_CHANGE = 'A',
  PLAN_ABSENT = 'N',
  PLAN_EXEMPT = 'E',
  PLAN_NAMESPACE = 'M',
  PLAN_PROGRAM = 'X',
  PLAN_VARIABLE = 'V',
  PLAN_READ_AHEAD = 'r',
  PLAN_GATHER_WRITES = 'g',
  PLAN_KEEP_OPEN = 'k',
};

enum record {
  RECORD_NEW = 'N',
  RECORD_OLD = 'O',
  RECORD_LINKED = 'H',
  RECORD_MOVED_OLD = 'M',
  RECORD_RENAMED_FROM = 'F',
  RECORD_RENAMED_TO = 'T',
  RECORD_STOPPED = 'G',
  RECORD_DOUBT = 'D',
  RECORD_PROGRAM = 'X',
  RECORD_STEP = 'J',
  RECORD_VARIABLE = 'V',
  RECORD_SAVED = 'S',
  RECORD_WRITE_FAILED = 'W',
};

/* False outside a run of `iofs try`: the library then only passes calls on. */
bool in_run(void);
/* The value of RUN_VARIABLE. */
const char *run_directory(void);
const char *variable_in(char *const *environment, const char *name);

bool is_planned(enum plan_entry, const char *text, size_t length);
static inline bool plan_has(enum plan_entry kind, const char *text) { return is_planned(kind, text, strlen(text)); }

uint64_t hash_text(uint64_t seed, const char *text, size_t length);
/* Whether a process of this run has written a record of this kind about `text`. */
bool was_recorded(enum record, const char *text, size_t length);
/* The record is `prefix` and `text`. It is in shared memory on return, so SIGKILL cannot lose it. */
void write_record(enum record, const char *prefix, const char *text);
void write_record_once(enum record, const char *prefix, const char *text);
void write_number(enum record, int64_t number);

/* Rises whenever a path may have come to lead elsewhere: with a new link, or a renamed directory. */
uint64_t path_generation(void);
void next_path_generation(void);
