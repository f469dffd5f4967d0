#pragma once

/* A function that does the work of one that this libc lacks, or else one that fails with ENOSYS. */
void *stand_in_for(const char *name);
