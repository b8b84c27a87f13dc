// SPDX-License-Identifier: GPL-3.0-or-later
// The registered commands, and what --help says of them. Main thread only.
#pragma once

#include "engine/cli/command.h"

#include <stdio.h>

extern const Command *const commands[]; // ends in NULL

void help_print_overview(FILE *stream);
void help_print_command(FILE *stream, const Command *command);
