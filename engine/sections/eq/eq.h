// SPDX-License-Identifier: GPL-3.0-or-later
// What others may ask of an [eq]. Control thread.
#pragma once

#include "engine/core/section.h"

#include <complex.h>

size_t eq_channel_count(const Section *section);
// Of the section as it was created, before gain_db. Channels count from 0.
double complex eq_response(const Section *section, size_t channel, double frequency_hz);
