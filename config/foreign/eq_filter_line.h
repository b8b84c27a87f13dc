// SPDX-License-Identifier: GPL-3.0-or-later
// One filter as REW, AutoEQ and Equalizer APO write it. Any thread but the audio thread.
#pragma once

#include "config/foreign/eq_words.h"
#include "dsp/signal/eq_curve.h"

// Each adds the filter to the curve, unless it is switched off or an empty slot.
// What follows "Filter 1:", such as "ON PK Fc 63 Hz Gain -5 dB Q 4".
bool eq_filter_line_read(EqWords *words, EqCurve *curve, Error *error);
// A row of REW's table after its number, such as "True Auto PK 63 -5 4 15.8".
bool eq_filter_row_read(EqWords *words, EqCurve *curve, Error *error);
