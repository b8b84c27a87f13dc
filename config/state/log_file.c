// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/state/log_file.h"

#include "config/text/words.h"
#include "dsp/base/limits.h"

#include <jansson.h>
#include <string.h>
#include <sys/stat.h>

static bool read_number(const char *line, const char *label, double *number) {
    return strncmp(line, label, strlen(label)) == 0 &&
           words_parse_number(line + strlen(label), number);
}

static bool is_torn(const char *path) {
    struct stat facts;
    FILE *file = stat(path, &facts) == 0 && S_ISREG(facts.st_mode) ? fopen(path, "re") : NULL;
    const bool torn = file && fseek(file, -1, SEEK_END) == 0 && fgetc(file) != '\n';
    if (file)
        fclose(file);
    return torn;
}

bool log_file_read_facts(const char *path, TextFile *text, LogFacts *facts, Error *error) {
    double version = 0;
    *facts =
        (LogFacts){text->line_count > 0 && read_number(text->lines[0], LOG_FILE_TITLE, &version),
                   .rate_hz = 0};
    if (!facts->is_log)
        return true;
    if (version != LOG_FILE_VERSION)
        return error_set(error, "%s:1: this log has version %g, and needs a newer Hedron", path,
                         version);
    if (is_torn(path))
        text->lines[text->line_count - 1][0] = '\0';
    for (size_t i = 1; i < text->line_count; i++) {
        const char *line = text->lines[i];
        if ((read_number(line, LOG_FILE_RATE, &facts->rate_hz) &&
             (facts->rate_hz < MIN_RATE_HZ || facts->rate_hz > MAX_RATE_HZ)) ||
            (read_number(line, LOG_FILE_PERIOD, &facts->period_frames) &&
             (facts->period_frames < MIN_PERIOD_FRAMES ||
              facts->period_frames > MAX_PERIOD_FRAMES)) ||
            (read_number(line, LOG_FILE_FADE_OUT, &facts->fade_out_s) &&
             (facts->fade_out_s < 0 || facts->fade_out_s > 1e8)) ||
            (read_number(line, LOG_FILE_END, &facts->end_s) &&
             (facts->end_s < 0 || facts->end_s > 1e8)))
            return error_set(error, "%s:%zu: this number is out of range", path, i + 1);
    }
    return true;
}

void log_file_print_text(FILE *stream, const char *text) {
    json_t *valid = json_string(text);
    fputc('"', stream);
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        if (*at == '"' || *at == '\\') {
            fprintf(stream, "\\%c", *at);
        } else if (*at < ' ' || *at == 0x7f) {
            fprintf(stream, "\\u%04x", *at);
        } else if (!valid && *at > 0x7f) {
            fputc('?', stream);
        } else if (at[0] == 0xc2 && at[1] < 0xa0) { // some readers end a line at these
            fprintf(stream, "\\u%04x", *++at);
        } else if (at[0] == 0xe2 && at[1] == 0x80 && (at[2] == 0xa8 || at[2] == 0xa9)) {
            fputs(at[2] == 0xa8 ? "\\u2028" : "\\u2029", stream);
            at += 2;
        } else {
            fputc(*at, stream);
        }
    }
    fputc('"', stream);
    json_decref(valid);
}
