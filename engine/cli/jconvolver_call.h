// SPDX-License-Identifier: GPL-3.0-or-later
// `hedron OPTIONS FILE`, with no command, stands in for `jconvolver OPTIONS FILE` in a start
// script. Main thread only.
#pragma once

#include "engine/cli/command.h"

// Calls `run`, with jconvolver's own flags translated. A jconvolver configuration also gets that
// program's default names for the client and the ports, which the script goes on to connect.
int jconvolver_call_run(const Command *run, int word_count, char **words);
