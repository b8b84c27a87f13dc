// SPDX-License-Identifier: GPL-3.0-or-later
// A sensor's text, through framing, parsing and fusion. The first byte picks the format.
#include "tests/fuzz/sensor_target.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes) {
    if (bytes > 0)
        fuzz_sensor((TrackerFormat)(data[0] % (TRACKER_CSV + 1)), data + 1, bytes - 1);
    return 0;
}
