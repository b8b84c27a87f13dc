// SPDX-License-Identifier: GPL-3.0-or-later
// Ctrl-C, SIGTERM and SIGHUP as a flag, so that a command can fade out and keep its results.
#pragma once

#include <stdbool.h>

// Main thread. From now on those signals only raise the flag and break a blocking call.
// Without `hangup_too`, SIGHUP stays as it is, so that nohup works.
void interruption_catch(bool hangup_too);
// Raises the flag, for a command that takes its signals itself.
void interruption_request(void);
// Any thread, the audio thread too.
bool interruption_requested(void);
