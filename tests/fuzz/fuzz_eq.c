// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/foreign/eq_file.h"
#include "engine/sections/eq/filter_list.h"
#include "tests/fuzz/file_target.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    EqCurve curves[2] = {eq_curve_flat(48000), eq_curve_flat(48000)};
    Error error = {0};
    expect(eq_file_read(write_input(data, size), curves, 2, &error) ||
           strstr(error.text, INPUT_NAME));
    char *text = strndup((const char *)data, size);
    expect(text);
    filter_list_read(text, &curves[0], &error);
    free(text);
    for (size_t i = 0; i < curves[0].count; i++)
        expect(biquad_is_stable(curves[0].stages[i]));
    return 0;
}
