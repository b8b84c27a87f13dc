// SPDX-License-Identifier: GPL-3.0-or-later
// Other programs that a command runs. Main thread only.
#pragma once

#include <stdbool.h>
#include <sys/types.h>

// It is out of Ctrl-C's reach, and ends if this program does. A `quiet` one prints nothing.
// `words` ends in NULL; the first is found on the PATH.
// Below 0 on failure; a program that is missing exits with 127.
pid_t child_start(const char *const *words, bool quiet);
// By force, if asking does not do it within 2 s.
void child_end(pid_t child);
