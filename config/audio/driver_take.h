// SPDX-License-Identifier: GPL-3.0-or-later
// What one microphone heard of each driver of an array: a one-channel sound file in which the
// drivers' impulse responses follow one another, as `measure` writes it. Any thread but the audio
// thread.
#pragma once

#include "dsp/base/error.h"
#include "dsp/signal/sound.h"

// samples[driver][frame], at the file's rate, with the recording's latency and without the array's
// trims. A file with a channel for each driver is taken too. Silence throughout is an error.
Sound *driver_take_read(const char *path, size_t drivers, Error *error);
