// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/qr_code.h"

#include <qrencode.h>
#include <string.h>

enum { BORDER = 4, WIDEST = 177 + 2 * BORDER }; // modules

json_t *qr_code_rows(const char *text) {
    QRcode *code = QRcode_encodeString8bit(text, 0, QR_ECLEVEL_L);
    if (!code)
        return NULL;
    json_t *rows = json_array();
    const int width = code->width + 2 * BORDER;
    for (int y = -BORDER; y < code->width + BORDER; y++) {
        char row[WIDEST];
        memset(row, '0', sizeof row);
        for (int x = 0; y >= 0 && y < code->width && x < code->width; x++)
            row[BORDER + x] = code->data[y * code->width + x] & 1 ? '1' : '0';
        json_array_append_new(rows, json_stringn(row, (size_t)width));
    }
    QRcode_free(code);
    return rows;
}

void qr_code_say(const json_t *rows, void (*say)(const char *format, ...) PRINTF_LIKE(1, 2)) {
    static const char *const blocks[2][2] = {{"█", "▀"}, {"▄", " "}}; // [upper][lower] is dark
    for (size_t y = 0; y < json_array_size(rows); y += 2) {
        const char *upper = json_string_value(json_array_get(rows, y));
        const char *lower = json_string_value(json_array_get(rows, y + 1));
        char line[WIDEST * sizeof "█"] = "", *end = line;
        for (size_t x = 0; upper[x]; x++)
            end = stpcpy(end, blocks[upper[x] == '1'][!lower || lower[x] == '1']);
        say("%s", line);
    }
}
