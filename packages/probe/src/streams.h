#pragma once
#include <stdbool.h>

/* Puts hooks into stdio's tables of functions. Returns whether it could. */
bool watch_streams(void);
