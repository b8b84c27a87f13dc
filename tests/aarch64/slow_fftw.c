// SPDX-License-Identifier: GPL-3.0-or-later
// The little of FFTW that the convolver calls, as a direct sum: a cross toolchain has no FFTW.
#include <complex.h>
#include <fftw3.h>
#include <math.h>
#include <stdlib.h>

struct fftwf_plan_s {
    int points;
    double complex roots[]; // [points]
};

void fftw_make_planner_thread_safe(void) {}
void fftwf_make_planner_thread_safe(void) {}

fftwf_plan fftwf_plan_dft_1d(int n, fftwf_complex *in, fftwf_complex *out, int sign,
                             unsigned flags) {
    (void)in, (void)out, (void)flags;
    fftwf_plan plan = malloc(sizeof *plan + (size_t)n * sizeof(double complex));
    if (!plan)
        return NULL;
    plan->points = n;
    for (int k = 0; k < n; k++)
        plan->roots[k] = cexp(I * (sign * 2 * M_PI * k / n));
    return plan;
}

void fftwf_destroy_plan(fftwf_plan p) {
    free(p);
}

void fftwf_execute_dft(fftwf_plan p, fftwf_complex *in, fftwf_complex *out) {
    for (int bin = 0; bin < p->points; bin++) {
        double complex sum = 0;
        for (int n = 0; n < p->points; n++)
            sum += in[n] * p->roots[bin * n % p->points];
        out[bin] = (float complex)sum;
    }
}
