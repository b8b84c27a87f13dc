// SPDX-License-Identifier: GPL-3.0-or-later
// Documents made from the declarations of the commands and the section types. Main thread.
#pragma once

#include <stdio.h>

void manual_print_markdown(FILE *stream);
void manual_print_man_page(FILE *stream);
void manual_print_bash_completion(FILE *stream);
