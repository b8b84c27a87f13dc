// SPDX-License-Identifier: GPL-3.0-or-later
// run --log: each live write, as a script's line at the frame where it was first heard. What a
// service is told is a comment, since its effects have lines of their own. Control thread only.
#pragma once

#include "engine/core/rig.h"
#include "engine/live/pace.h"

typedef struct ChangeLog ChangeLog;

// This may wait for the disk. `clock` must outlast it.
ChangeLog *change_log_open(const char *path, const RigSource *source, const FrameClock *clock,
                           Loop *loop, Error *error);
// All of these take NULL.
// Before the audio starts, each time: the rate and period, and at first what has been set so far.
void change_log_start(ChangeLog *log, const Rig *rig, const Settings *settings);
// When other settings come into force.
void change_log_follow(ChangeLog *log, const Settings *settings, const Settings *before);
// For the commit that carries the writes so far.
uint64_t change_log_stamp(ChangeLog *log);
// Before each commit. `next_frame` must have been read first.
void change_log_tend(ChangeLog *log, Pace *pace, const Rig *rig, uint64_t next_frame);
// False if the log is not whole. The frames are 0 where the run did not get there.
bool change_log_close(ChangeLog *log, uint64_t fade_out_frame, uint64_t end_frame, Error *error);
