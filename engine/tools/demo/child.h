// SPDX-License-Identifier: GPL-3.0-or-later
// Other programs that the demo needs. Main thread, before any other starts.
#pragma once

#include <sys/types.h>

// Runs words[0], found on the PATH, without output; `words` ends in NULL. Ctrl-C does not reach it,
// and it ends when we do. Returns -1 on failure; a missing program exits with 127.
pid_t child_start(const char *const *words);
