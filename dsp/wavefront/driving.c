// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/wavefront/driving.h"

#include "dsp/math/units.h"

// Nearer to the array's line than this, a source fades into the two drivers beside it.
#define NEAR_SPACINGS 2.0
// A source close behind plays from a few drivers, which a long taper would silence near the ends.
#define MOST_ROLLOFF_BEHIND 0.25
// How far off the subwoofer is matched to the drivers.
#define NEAREST_MATCH_M 0.5
#define MATCH_BEHIND_M 2.0
#define MATCH_PLANE_M 1000.0

double line_array_driver_y_m(const LineArray *array, size_t driver) {
    return ((double)driver - ((double)array->drivers - 1) / 2) * array->spacing_m;
}

static double half_length_m(const LineArray *array) {
    return line_array_driver_y_m(array, array->drivers - 1);
}

double line_array_centre_delay_s(const LineArray *array) {
    return half_length_m(array) / array->speed_of_sound_m_s;
}

double complex line_array_response(const LineArray *array, size_t driver, double x_m, double y_m,
                                   double frequency_hz) {
    const double centre_m = hypot(x_m, y_m);
    const double driver_m = hypot(x_m, y_m - line_array_driver_y_m(array, driver));
    return centre_m / driver_m *
           cexp(-2 * M_PI * I * frequency_hz * (driver_m - centre_m) / array->speed_of_sound_m_s);
}

// Of the angle by which a plane wave travels to the left.
static double plane_sine(VirtualSource source) {
    const double range_m = hypot(source.x_m, source.y_m);
    return range_m > 0 ? (source.x_m < 0 ? -source.y_m : source.y_m) / range_m : 0;
}

static double beyond_end_m(const LineArray *array, VirtualSource source) {
    return fmax(0, fabs(source.y_m) - half_length_m(array));
}

// r_0 of the paper: from the source to the nearest point of the array, but never near 0.
static double reference_distance_m(const LineArray *array, VirtualSource source) {
    return fmax(hypot(source.x_m, beyond_end_m(array, source)), NEAR_SPACINGS * array->spacing_m);
}

double driving_aliasing_hz(const LineArray *array, VirtualSource source) {
    const double to_far_end_m = fabs(source.y_m) + half_length_m(array);
    const double sine =
        source.plane ? fabs(plane_sine(source)) : sin(atan2(to_far_end_m, fabs(source.x_m)));
    return aperture_aliasing_frequency(sine) * array->speed_of_sound_m_s / array->spacing_m;
}

Aperture driving_aperture(const LineArray *array, const ApertureTable *table,
                          VirtualSource source) {
    if (source.plane)
        return aperture_table_at(table, INFINITY);
    Aperture aperture =
        aperture_table_at(table, reference_distance_m(array, source) / array->spacing_m);
    if (source.x_m < 0)
        aperture.rolloff = fmin(aperture.rolloff, MOST_ROLLOFF_BEHIND);
    return aperture;
}

// Eq. 23 and 26 for a focus. Behind the array the delays are mirrored and the gain falls as that of
// wave field synthesis does, with the cosine of the angle and the root of the distance.
static DriverFeed point_feed(const LineArray *array, VirtualSource source, double driver_y_m) {
    const double along_m = driver_y_m - source.y_m;
    const double longer_m = hypot(source.x_m, along_m) - hypot(source.x_m, source.y_m);
    const double across_m = fmax(fabs(source.x_m), NEAR_SPACINGS * array->spacing_m);
    const double ratio = hypot(across_m, along_m) / hypot(across_m, beyond_end_m(array, source));
    if (source.x_m >= 0)
        return (DriverFeed){-longer_m / array->speed_of_sound_m_s, ratio};
    return (DriverFeed){longer_m / array->speed_of_sound_m_s, 1 / (ratio * sqrt(ratio))};
}

// No more than one driver's power, and no less than that of a plain plane wave.
static void limit_power(DriverFeed *feeds, size_t count) {
    double power = 0;
    for (size_t driver = 0; driver < count; driver++)
        power += feeds[driver].gain * feeds[driver].gain;
    const double scale = sqrt(clamp(power, 1 / (double)count, 1) / power);
    for (size_t driver = 0; driver < count; driver++)
        feeds[driver].gain *= scale;
}

// On the line itself no wave can converge, and a source at a driver is that driver alone.
static void blend_into_nearest_drivers(const LineArray *array, VirtualSource source,
                                       DriverFeed *feeds) {
    const double share = 1 - fabs(source.x_m) / (NEAR_SPACINGS * array->spacing_m);
    if (share <= 0)
        return;
    const double y_m = clamp(source.y_m, -half_length_m(array), half_length_m(array));
    for (size_t driver = 0; driver < array->drivers; driver++) {
        const double apart = fabs(line_array_driver_y_m(array, driver) - y_m) / array->spacing_m;
        feeds[driver].gain += share * (fmax(0, 1 - apart) - feeds[driver].gain);
    }
}

void driving_compute(const LineArray *array, const ApertureTable *table, VirtualSource source,
                     DriverFeed *feeds) {
    const Aperture aperture = driving_aperture(array, table, source);
    const double plane_s_m = plane_sine(source) / array->speed_of_sound_m_s;
    const double centre_s = line_array_centre_delay_s(array);
    for (size_t driver = 0; driver < array->drivers; driver++) {
        const double y_m = line_array_driver_y_m(array, driver);
        const DriverFeed feed =
            source.plane ? (DriverFeed){y_m * plane_s_m, 1} : point_feed(array, source, y_m);
        feeds[driver].delay_s = clamp(centre_s + feed.delay_s, 0, 2 * centre_s);
        feeds[driver].gain = feed.gain * aperture.normalisation *
                             aperture_window(driver, array->drivers, aperture.rolloff);
    }
    limit_power(feeds, array->drivers);
    if (!source.plane)
        blend_into_nearest_drivers(array, source, feeds);
}

DriverFeed driving_subwoofer(const LineArray *array, VirtualSource source, const DriverFeed *feeds,
                             double crossover_hz) {
    double x_m = source.x_m, y_m = source.y_m;
    if (source.plane || source.x_m < 0) {
        const double range_m = source.plane ? MATCH_PLANE_M : MATCH_BEHIND_M;
        y_m = range_m * plane_sine(source);
        x_m = sqrt(fmax(range_m * range_m - y_m * y_m, 0));
    }
    x_m = fmax(x_m, NEAREST_MATCH_M);
    const double centre_s = line_array_centre_delay_s(array), rad_s = 2 * M_PI * crossover_hz;
    double complex heard = 0;
    double in_unison = 0;
    for (size_t driver = 0; driver < array->drivers; driver++) {
        heard += feeds[driver].gain * cexp(-I * rad_s * (feeds[driver].delay_s - centre_s)) *
                 line_array_response(array, driver, x_m, y_m, crossover_hz);
        in_unison += feeds[driver].gain;
    }
    // A point beside one driver, or in a null, says little about the rest of the room.
    return (DriverFeed){clamp(centre_s - carg(heard) / rad_s, 0, 2 * centre_s),
                        clamp(cabs(heard), in_unison / 2, 1.5 * in_unison)};
}
