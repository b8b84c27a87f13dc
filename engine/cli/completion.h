// SPDX-License-Identifier: GPL-3.0-or-later
// Shell completion, from the declarations of the commands and the section types. Main thread.
#pragma once

#include <stdio.h>

void completion_print_bash(FILE *stream);
