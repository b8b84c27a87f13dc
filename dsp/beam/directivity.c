// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/directivity.h"

#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"

#include <stdlib.h>

// Goertzel's recurrence, run from the last tap to the first.
static double complex response_at(const Filter *filter, double radians_per_tap) {
    const double twice_cosine = 2 * cos(radians_per_tap);
    double last = 0, before_last = 0;
    for (size_t tap = filter->samples ? filter->taps : 0; tap-- > 0;) {
        const double next = filter->samples[tap] - before_last + twice_cosine * last;
        before_last = last;
        last = next;
    }
    return last - before_last * cexp(I * radians_per_tap);
}

void drive_init(Drive *drive, const Radiation *radiation, const Filter *filters,
                double frequency_hz) {
    const double radians_per_s = 2 * M_PI * frequency_hz;
    double boost = 0;
    for (size_t l = 0; l < radiation->drivers; l++) {
        const double complex gain = response_at(&filters[l], radians_per_s / radiation->rate_hz);
        boost += power_of(gain);
        drive->weights[l] = gain * driver_untrimmed(&radiation->layout[l], frequency_hz);
    }
    drive->radiation = radiation;
    drive->frequency_hz = frequency_hz;
    drive->tolerance_db = 0;
    drive->boost_db = db_from_power(boost);
}

static double power_toward(const Drive *drive, const double complex *responses) {
    const size_t drivers = drive->radiation->drivers;
    double separately = 0;
    for (size_t l = 0; drive->tolerance_db > 0 && l < drivers; l++)
        separately += power_of(responses[l]) * power_of(drive->weights[l]);
    return power_of(radiated(responses, drive->weights, drivers)) +
           tolerance_variance(drive->tolerance_db) * separately;
}

bool drive_levels_db(const Drive *drive, const Vector *directions, size_t count,
                     double *levels_db) {
    const size_t drivers = drive->radiation->drivers;
    double complex *field = calloc(count * drivers, sizeof *field);
    const bool ready =
        field && radiation_field(drive->radiation, drive->frequency_hz, directions, count, field);
    for (size_t q = 0; ready && q < count; q++)
        levels_db[q] = db_from_power(power_toward(drive, &field[q * drivers]));
    free(field);
    return ready;
}

bool drive_directivity_db(const Drive *drive, Vector axis, double *directivity_db) {
    const size_t drivers = drive->radiation->drivers;
    double complex *power = calloc(drivers * drivers, sizeof *power);
    const bool ready = power && drive_levels_db(drive, &axis, 1, directivity_db);
    if (ready) {
        radiation_power(drive->radiation, drive->frequency_hz, power);
        for (size_t l = 0; l < drivers; l++)
            power[l * (drivers + 1)] *= 1 + tolerance_variance(drive->tolerance_db);
        *directivity_db -= db_from_power(radiated_power(power, drive->weights, drivers));
    }
    free(power);
    return ready;
}
