// SPDX-License-Identifier: GPL-3.0-or-later
// Text in any encoding, as a rig or as a configuration in a rig's place.
#include "config/rig/rig_file.h"
#include "tests/fuzz/file_target.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    Error error = {0};
    RigFile *rig = rig_file_read(write_input(data, size), &error);
    expect(rig || strstr(error.text, INPUT_NAME));
    for (size_t i = 0; rig && i < rig->section_count; i++)
        for (size_t j = 0; j < rig->sections[i].entry_count; j++)
            expect(!strpbrk(rig->sections[i].entries[j].value, "\r\n"));
    rig_file_destroy(rig);
    return 0;
}
