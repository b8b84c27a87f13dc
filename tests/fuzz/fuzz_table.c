// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/text/table_file.h"
#include "tests/fuzz/file_target.h"

#include <math.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char *const names[] = {"azimuth", "elevation", "radius", NULL};
    const size_t required = 1 + size % 3;
    Error error = {0};
    Table *table = table_file_read(write_input(data, size), names, required, &error);
    expect(table ? table->rows > 0 && table->columns >= required && table->columns <= 3
                 : strstr(error.text, INPUT_NAME) != NULL);
    for (size_t i = 0; table && i < table->rows * table->columns; i++)
        expect(isfinite(table->numbers[i]));
    table_destroy(table);
    return 0;
}
