/*
 * Resolves the links among a path's directories, right after the call, while they still exist. The kernel is asked
 * about each directory once for the whole job: the answers lie in the control segment, as hashes. They lapse when the
 * job changes such a name, and every few seconds, since others may. A stale answer is only a wrong label.
 */
#pragma once
#include "writer_slot.h"

/* Hashes a name in this process's mount namespace. Never 0. It may read up to 7 bytes past the end. */
uint64_t hash_name(const char *text, size_t length);
/*
 * The slot's `scratch` holds an absolute path of this length, whose first `resolved` bytes are a directory with no link
 * in it. Afterwards it has no "." or "..", and no link but perhaps its last component. Returns its new length.
 */
size_t resolve_directories(struct writer_slot *, size_t resolved, size_t length);

/* Whether the name with this hash was opened, and turned out to be no link. */
bool is_plain_file(uint64_t hash);
void note_plain_file(uint64_t hash);
/* Call it after a successful operation on the name with this hash, which may have made, moved or removed a link. */
void track_change(uint32_t operation, uint64_t hash);
