// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/log.h"

#include "dsp/base/clock.h"
#include "dsp/base/text_queue.h"
#include "dsp/base/thread.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define CLEAR_LINE "\r\033[K"
#define DRAIN_PATIENCE_S 0.5

static TextQueue *notices, *printed;
static bool notices_go_to_terminal; // once queued

void log_drain(void) {
    if (notices)
        text_queue_drain(notices, DRAIN_PATIENCE_S);
    if (printed)
        text_queue_drain(printed, DRAIN_PATIENCE_S);
}

bool log_start_queues(Error *error) {
    if (notices)
        return true;
    fflush(stdout);
    notices_go_to_terminal = isatty(STDERR_FILENO);
    notices = text_queue_create(STDERR_FILENO);
    printed = text_queue_create(STDOUT_FILENO);
    return (atexit(log_drain) == 0 && notices && printed) ||
           error_set(error, "cannot start the log's threads");
}

void log_print(const char *format, ...) {
    ASSERT_NOT_ROLE(ROLE_AUDIO);
    char text[4096];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (printed)
        text_queue_add(printed, text);
    else
        fputs(text, stdout);
}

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
    const bool on_terminal = notices ? notices_go_to_terminal : isatty(STDERR_FILENO);
    char line[sizeof text + 32];
    snprintf(line, sizeof line, "%shedron: %s\n", on_terminal ? CLEAR_LINE : "", text);
    if (notices)
        text_queue_add(notices, line);
    else
        fputs(line, stderr);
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
