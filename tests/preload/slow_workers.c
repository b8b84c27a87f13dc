// SPDX-License-Identifier: GPL-3.0-or-later
// Holds up the convolver's workers at each transform: for as long as the file named by
// WORKERS_STALLED exists, and for 5 ms if the one named by WORKERS_SLOW does.
#include <dlfcn.h>
#include <fftw3.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

static void (*real_execute)(fftwf_plan, fftwf_complex *, fftwf_complex *);

__attribute__((constructor)) static void find_real_execute(void) {
    *(void **)&real_execute = dlsym(RTLD_NEXT, "fftwf_execute_dft");
}

static bool flag_is_up(const char *variable) {
    const char *path = getenv(variable);
    return path && access(path, F_OK) == 0;
}

void fftwf_execute_dft(fftwf_plan p, fftwf_complex *in, fftwf_complex *out) {
    char thread_name[16] = "";
    prctl(PR_GET_NAME, thread_name);
    if (strcmp(thread_name, "convolver") == 0) {
        while (flag_is_up("WORKERS_STALLED"))
            usleep(1000);
        if (flag_is_up("WORKERS_SLOW"))
            usleep(5000);
    }
    real_execute(p, in, out);
}
