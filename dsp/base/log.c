// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/log.h"

#include "dsp/base/clock.h"
#include "dsp/base/thread.h"

#include <stdio.h>
#include <unistd.h>

#define CLEAR_LINE "\r\033[K"

void notice(const char *format, ...) {
    ASSERT_NOT_ROLE(ROLE_AUDIO);
    char text[4096];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (char *letter = text; *letter; letter++) // text from the network must not drive a terminal
        if (((unsigned char)*letter < ' ' && *letter != '\n') || *letter == 0x7f)
            *letter = ' ';
    fprintf(stderr, "%shedron: %s\n", isatty(STDERR_FILENO) ? CLEAR_LINE : "", text);
}

Progress progress_start(const char *task) {
    return (Progress){.task = task, .started_s = clock_now_s()};
}

void progress_show(Progress *progress, double share_done) {
    const double now_s = clock_now_s();
    if (now_s < progress->started_s + 1 || now_s < progress->shown_s + 0.1)
        return;
    progress->shown_s = now_s;
    if (isatty(STDERR_FILENO))
        fprintf(stderr, CLEAR_LINE "%s: %.0f%%", progress->task, 100 * share_done);
}

void progress_callback(void *progress, double share_done) {
    progress_show(progress, share_done);
}

void progress_end(Progress *progress) {
    if (progress->shown_s > 0 && isatty(STDERR_FILENO))
        fputs(CLEAR_LINE, stderr);
}
