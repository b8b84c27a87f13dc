// SPDX-License-Identifier: GPL-3.0-or-later
// A head tracker's MIDI. The first byte picks the format.
#include "tests/fuzz/sensor_target.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes) {
    if (bytes > 0)
        fuzz_sensor((TrackerFormat)(TRACKER_SUPPERWARE + data[0] % 3), data + 1, bytes - 1);
    return 0;
}
