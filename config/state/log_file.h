// SPDX-License-Identifier: GPL-3.0-or-later
// The text of run --log: a script, with comments that tell a render how the run was played.
// Any thread but the audio thread.
#pragma once

#include "config/text/text_file.h"

#include <stdio.h>

#define LOG_FILE_VERSION 1
#define LOG_FILE_TITLE "# Hedron log, version "
#define LOG_FILE_RATE "# rate "
#define LOG_FILE_PERIOD "# period "
#define LOG_FILE_FADE_OUT "# fades out at "
#define LOG_FILE_END "# ends at "

typedef struct {
    bool is_log;
    double rate_hz, period_frames; // that it started with
    double fade_out_s, end_s;      // 0 if the run did not end in order
} LogFacts;

// Blank facts for any other script. Drops a last line that a power cut has torn.
bool log_file_read_facts(const char *path, TextFile *text, LogFacts *facts, Error *error);
// In quotes and on one line, with JSON's escapes. Bytes that are no UTF-8 become "?".
void log_file_print_text(FILE *stream, const char *text);
