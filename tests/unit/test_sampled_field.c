// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/unit/support/unit.h"

#include "dsp/beam/sampled_field.h"
#include "dsp/math/random.h"

enum { DRIVERS = 5, LANE = 2 };

static double complex value_of(const Field *field, size_t q) {
    return field->real[q / LANES][q % LANES] + I * field->imaginary[q / LANES][q % LANES];
}

UNIT_TEST(the_gram_matrix_is_the_direct_sum_at_either_width) {
    Field fields[DRIVERS];
    Profile emphasis;
    Random random = {5};
    for (size_t q = 0; q < FIELD_POINTS; q++) {
        emphasis.at[q] = 2 + (float)random_signed(&random);
        for (size_t l = 0; l < DRIVERS; l++) {
            fields[l].real[q / LANES][q % LANES] = (float)random_signed(&random);
            fields[l].imaginary[q / LANES][q % LANES] = (float)random_signed(&random);
        }
    }
    ComplexBatch usual[DRIVERS * DRIVERS] = {0}, narrow[DRIVERS * DRIVERS] = {0};
    fields_gram(fields, DRIVERS, &emphasis, usual, LANE);
    fields_gram_narrow(fields, DRIVERS, &emphasis, narrow, LANE);
    for (size_t a = 0; a < DRIVERS; a++)
        for (size_t b = 0; b <= a; b++) {
            double complex mean = 0;
            for (size_t q = 0; q < FIELD_POINTS; q++)
                mean += conj(value_of(&fields[a], q)) * emphasis.at[q] * value_of(&fields[b], q) /
                        FIELD_POINTS;
            assert_below(cabs(batch_get(&usual[a * DRIVERS + b], LANE) - mean), 1e-6);
            assert_below(cabs(batch_get(&narrow[a * DRIVERS + b], LANE) - mean), 1e-6);
        }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_gram_matrix_is_the_direct_sum_at_either_width)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
