// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/sofa/head_file.h"

#include "config/sofa/sofa_file.h"

enum { MAX_HEAD_TAPS = 16384 };

Head *head_file_read(char *const *paths, size_t path_count, double rate_hz, Error *error) {
    if (path_count > 1)
        return error_null(error, "names %zu files; give one SOFA file", path_count);
    SofaSet *set = sofa_file_read(path_count ? paths[0] : NULL, rate_hz, error);
    if (!set)
        return NULL;
    Head *head = NULL;
    if (filter_matrix_longest_taps(set->responses) > MAX_HEAD_TAPS) {
        error_write(error, "its responses are over %d taps long; give a head measured with no room",
                    MAX_HEAD_TAPS);
    } else {
        head = head_create(set->responses, set->source_positions_m, error);
        set->responses = NULL;
    }
    sofa_set_destroy(set);
    return head;
}
