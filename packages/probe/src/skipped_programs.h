/* Programs that a site keeps the probe out of. */
#pragma once
#include "process.h"

/* If this program is one, reports it as unseen, turns the probe off in it and in all that it starts, and returns true.
 */
bool leave_skipped_program(void);
