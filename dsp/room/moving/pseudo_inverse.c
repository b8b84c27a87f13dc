// SPDX-License-Identifier: GPL-3.0-or-later
// By modified Gram-Schmidt on G stacked over sqrt(r) I, which factors it as Q R; the result is the
// first columns of R^-1 Q^H. That keeps its accuracy in single precision, where forming G^H G would
// not, and it runs on several frequencies at once, which a library's solver cannot.
#include "dsp/room/moving/pseudo_inverse.h"

#include "dsp/base/memory.h"

#include <math.h>
#include <stdlib.h>

struct PseudoInverse {
    size_t sources, channels, rows, bins, groups;
    BinGroup *columns; // [source][row]: Q, its columns orthogonal but not of unit length
    BinGroup *shares;  // [source][later source]: R, its diagonal 1
    HalfLanes *powers; // [source]: the columns' squared lengths
};

PseudoInverse *pseudo_inverse_create(size_t sources, size_t channels, const FloatFft *fft) {
    PseudoInverse *self = malloc(sizeof *self);
    if (!self)
        return NULL;
    const size_t rows = channels + sources;
    *self = (PseudoInverse){sources,
                            channels,
                            rows,
                            fft->bins,
                            fft->groups,
                            allocate_aligned(sources * rows, sizeof(BinGroup)),
                            allocate_aligned(sources * sources, sizeof(BinGroup)),
                            allocate_aligned(sources, sizeof(HalfLanes))};
    if (!self->columns || !self->shares || !self->powers) {
        pseudo_inverse_destroy(self);
        return NULL;
    }
    return self;
}

void pseudo_inverse_destroy(PseudoInverse *inverse) {
    if (!inverse)
        return;
    free(inverse->columns);
    free(inverse->shares);
    free(inverse->powers);
    free(inverse);
}

// The sum of conj(a) b.
static BinGroup inner_product(const BinGroup *a, const BinGroup *b, size_t count) {
    BinGroup sum = {{0}, {0}};
    for (size_t i = 0; i < count; i++) {
        sum.real += a[i].real * b[i].real + a[i].imaginary * b[i].imaginary;
        sum.imaginary += a[i].real * b[i].imaginary - a[i].imaginary * b[i].real;
    }
    return sum;
}

// from -= share * column
static void subtract_share(BinGroup *from, BinGroup share, const BinGroup *column, size_t count) {
    for (size_t i = 0; i < count; i++) {
        from[i].real -= share.real * column[i].real - share.imaginary * column[i].imaginary;
        from[i].imaginary -= share.real * column[i].imaginary + share.imaginary * column[i].real;
    }
}

static void orthogonalise(PseudoInverse *self) {
    for (size_t i = 0; i < self->sources; i++) {
        const BinGroup *column = self->columns + i * self->rows;
        const HalfLanes power = self->powers[i] = inner_product(column, column, self->rows).real;
        for (size_t j = i + 1; j < self->sources; j++) {
            BinGroup *later = self->columns + j * self->rows;
            const BinGroup product = inner_product(column, later, self->rows);
            const BinGroup share = {product.real / power, product.imaginary / power};
            self->shares[i * self->sources + j] = share;
            subtract_share(later, share, column, self->rows);
        }
    }
}

// Turns each column into a row of the inverse, from the last to the first.
static void substitute_back(PseudoInverse *self) {
    for (size_t i = self->sources; i-- > 0;) {
        BinGroup *row = self->columns + i * self->rows;
        const HalfLanes scale = 1 / self->powers[i];
        for (size_t k = 0; k < self->channels; k++)
            row[k] = (BinGroup){scale * row[k].real, -scale * row[k].imaginary};
        for (size_t j = i + 1; j < self->sources; j++)
            subtract_share(row, self->shares[i * self->sources + j], self->columns + j * self->rows,
                           self->channels);
    }
}

static double mean_power(const PseudoInverse *self, const BinGroup *spectra) {
    double sum = 0;
    for (size_t path = 0; path < self->sources * self->channels; path++) {
        const BinGroup *spectrum = spectra + path * self->groups;
        const HalfLanes power = inner_product(spectrum, spectrum, self->groups).real;
        for (size_t lane = 0; lane < HALF_LANES; lane++)
            sum += power[lane];
    }
    return sum / (double)(self->sources * self->bins);
}

void pseudo_inverse_apply(PseudoInverse *inverse, BinGroup *spectra, double regularisation) {
    PseudoInverse *self = inverse;
    // The floor makes the inverse of silence silent.
    const float loading = (float)sqrt(fmax(regularisation * mean_power(self, spectra), 1e-30));
    for (size_t group = 0; group < self->groups; group++) {
        for (size_t i = 0; i < self->sources; i++) {
            BinGroup *column = self->columns + i * self->rows;
            for (size_t k = 0; k < self->channels; k++)
                column[k] = spectra[(i * self->channels + k) * self->groups + group];
            spectrum_clear(column + self->channels, self->sources);
            column[self->channels + i].real += loading;
        }
        orthogonalise(self);
        substitute_back(self);
        for (size_t i = 0; i < self->sources; i++)
            for (size_t k = 0; k < self->channels; k++)
                spectra[(i * self->channels + k) * self->groups + group] =
                    self->columns[i * self->rows + k];
    }
}
