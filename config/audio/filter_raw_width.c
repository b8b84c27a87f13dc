// SPDX-License-Identifier: GPL-3.0-or-later
// The high half of a double that is a likely tap reads as a float from 0.1 to 2. Its low half reads
// as a float of any size, or as 0 where the double is a round number.
#include "config/audio/filter_raw_width.h"

#include <endian.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define LEAST_TAP 1e-12
#define MOST_TAP 1e3
// Floats that peak at 1 read as doubles that peak at 0.008.
#define LEAST_WIDE_PEAK 0.02

typedef struct {
    double wide_peak;
    size_t pairs;       // that are not zero
    size_t wild;        // floats that are too large, or no numbers
    size_t likely_lows; // low halves that would do as taps
    size_t small_highs; // high halves of doubles under 1e-10
} Tally;

static void count_pair(Tally *tally, uint64_t bits) {
    const uint32_t halves[2] = {(uint32_t)bits, (uint32_t)(bits >> 32)};
    double wide = 0;
    float narrow[2];
    memcpy(&wide, &bits, sizeof wide);
    memcpy(narrow, halves, sizeof narrow);
    const double low = fabsf(narrow[0]), high = fabsf(narrow[1]);
    tally->wide_peak = isfinite(wide) ? fmax(tally->wide_peak, fabs(wide)) : INFINITY;
    tally->pairs += wide != 0;
    tally->wild += !(low <= MOST_TAP && high <= MOST_TAP);
    tally->likely_lows += low >= LEAST_TAP && low <= MOST_TAP && low != 2;
    tally->small_highs += high > 0 && high < 0.1;
}

WidthVerdict filter_raw_judge_width(const char *path, size_t skip_bytes, bool wide) {
    Tally tally = {0};
    FILE *file = fopen(path, "rbe");
    uint64_t bits = 0;
    size_t got = 0;
    if (file && fseek(file, (long)skip_bytes, SEEK_SET) == 0)
        while ((got = fread(&bits, 1, sizeof bits, file)) == sizeof bits)
            count_pair(&tally, le64toh(bits));
    if (file)
        fclose(file);
    if (tally.pairs == 0 || got != 0)
        return WIDTH_FITS;
    const bool loud = tally.wide_peak >= LEAST_WIDE_PEAK && tally.wide_peak <= MOST_TAP;
    if (wide) {
        if (tally.wild > 0)
            return WIDTH_FITS;
        if (tally.likely_lows == 0)
            return tally.wide_peak < LEAST_WIDE_PEAK ? WIDTH_DOUBTFUL : WIDTH_FITS;
        return !loud                                                    ? WIDTH_WRONG
               : 2 * tally.likely_lows > tally.pairs && tally.pairs > 3 ? WIDTH_DOUBTFUL
                                                                        : WIDTH_FITS;
    }
    if (tally.likely_lows > 0 || tally.small_highs > 0)
        return WIDTH_FITS;
    return loud ? WIDTH_WRONG : WIDTH_DOUBTFUL;
}
