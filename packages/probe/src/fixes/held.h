/*
 * The descriptors whose I/O a fix changes. For a held descriptor this library keeps the position, the size and a
 * window, and the kernel's are out of date. To release it is to bring the kernel up to date; its next use holds it
 * again. A file is held through one descriptor at a time, unless all of them only read. A file that is left alone is
 * released, and this process never holds it again.
 */
#pragma once
#include "window.h"

enum { MAX_HELD = 256 };

struct held {
  struct window window;
  bool is_used;
  /* It came from `open`, so no other descriptor shares its position. */
  bool is_unshared;
  bool keeps_open;
  /* The program has closed it. It waits for an `open` with the same `key`. */
  bool is_parked;
  int flags;
  uint64_t key;
  int64_t position, saved_calls_before;
};

extern struct held held_files[MAX_HELD];
/* No entry from here on was ever used. */
extern _Atomic int held_count;

extern bool keeps_files_open;

void start_holding(void);
void stop_holding(void);

/* Takes the lock. False if this process holds nothing, or this thread must not touch what it holds. */
bool lock_held(void);
void unlock_held(void);
/* Takes the lock and returns the entry, or returns NULL without the lock. */
struct held *lock_descriptor(int fd);
/* These need the lock. */
struct held *hold(int fd, bool is_unshared);
struct held *entry_of(int fd);
void release_entry(struct held *);
void forget_entry(int fd);

/* Before a call that this library does not serve itself. */
void release(int fd);
void release_path(int directory, const char *path);
void release_range(unsigned first, unsigned last);
/* After a call that gave a file another name. */
void forget_ignored(void);
/* Before a call after which the file can be used behind this library's back. */
void leave_alone(int fd);
void leave_path_alone(int directory, const char *path);
void leave_all_alone(void);
/* Before `vfork`. The child shares this memory, and must change nothing in it. */
void expect_vfork(void);
/* Around a function of libc that opens, moves and closes descriptors unseen. */
void pause_holding(bool);

/* For a signal handler that has interrupted this library: the write is made once the lock is given up. */
bool defer_write(int fd, const void *from, size_t size);

/* serve.c. Each returns false if the call is not for a held descriptor, and must go to libc. */
bool serve_read(int fd, void *into, size_t size, int64_t offset, word *result);
bool serve_write(int fd, const void *from, size_t size, int64_t offset, word *result);
bool serve_seek(int fd, int64_t offset, int whence, word *result);
bool serve_status(int fd, struct stat *);
bool serve_close(int fd);
/* A parked descriptor, or -1. */
int serve_open(uint64_t key, int flags, bool starts_at_end);
/* 0 where no file is kept open. */
uint64_t reopen_key(int directory, const char *path, int flags);
void note_opened(int fd, uint64_t key);
/* Corrects the size that the kernel gave for a name. */
void correct_size(uint64_t device, uint64_t inode, int64_t *size);
/* Returns minus errno if what was gathered could not be written. */
word write_out(int fd);
bool is_held(int fd);
/* Closes the parked descriptors, and returns whether there were any. */
bool close_parked(void);
