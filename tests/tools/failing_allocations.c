// SPDX-License-Identifier: GPL-3.0-or-later
// Builds a rig again and again, failing one allocation each time: the first from a chain of callers
// that has not failed yet. Only Hedron's own calls fail, through the linker's --wrap, since FFTW
// aborts without memory. Each build must say why it failed, or sound as the sound one does.
// usage: failing_allocations RIG RATE; prints how many builds were refused and how many survived
#include "engine/offline/offline.h"

#include <errno.h>
#include <execinfo.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { CALLERS = 5, MOST_CHAINS = 1 << 14, PERIOD_FRAMES = 256, PERIODS = 4 };

static _Thread_local bool armed;
static void *failed_chains[MOST_CHAINS][CALLERS];
static size_t failed_count;

static bool fails_now(void) {
    void *chain[CALLERS] = {0};
    if (!armed || failed_count == MOST_CHAINS)
        return false;
    backtrace(chain, CALLERS);
    for (size_t i = failed_count; i-- > 0;)
        if (memcmp(failed_chains[i], chain, sizeof chain) == 0)
            return false;
    memcpy(failed_chains[failed_count++], chain, sizeof chain);
    armed = false;
    errno = ENOMEM;
    return true;
}

// NOLINTBEGIN(bugprone-macro-parentheses)
#define WRAP(type, name, failure, parameters, ...)                                                 \
    type real_##name parameters __asm__("__real_" #name);                                          \
    type wrapped_##name parameters __asm__("__wrap_" #name);                                       \
    type wrapped_##name parameters {                                                               \
        return fails_now() ? failure : real_##name(__VA_ARGS__);                                   \
    }
// NOLINTEND(bugprone-macro-parentheses)

WRAP(void *, malloc, NULL, (size_t bytes), bytes)
WRAP(void *, calloc, NULL, (size_t count, size_t bytes), count, bytes)
WRAP(void *, realloc, NULL, (void *memory, size_t bytes), memory, bytes)
WRAP(void *, reallocarray, NULL, (void *memory, size_t count, size_t bytes), memory, count, bytes)
WRAP(void *, aligned_alloc, NULL, (size_t alignment, size_t bytes), alignment, bytes)
WRAP(int, posix_memalign, ENOMEM, (void **memory, size_t alignment, size_t bytes), memory,
     alignment, bytes)
WRAP(char *, strdup, NULL, (const char *text), text)
WRAP(char *, strndup, NULL, (const char *text, size_t bytes), text, bytes)

int failing_asprintf(char **text, const char *format, ...) __asm__("__wrap_asprintf")
    PRINTF_LIKE(2, 3);
int failing_asprintf(char **text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int bytes = fails_now() ? -1 : vasprintf(text, format, arguments);
    va_end(arguments);
    return bytes;
}

static double energy_of_impulse(Offline *offline) {
    static const float impulse[PERIOD_FRAMES] = {0.01F};
    static float heard[MAX_CHANNELS][PERIOD_FRAMES];
    const float *inputs[MAX_CHANNELS];
    float *outputs[MAX_CHANNELS];
    double energy = 0;
    for (size_t period = 0; period < PERIODS; period++) {
        for (size_t channel = 0; channel < MAX_CHANNELS; channel++) {
            inputs[channel] = period == 0 ? impulse : NULL;
            outputs[channel] = heard[channel];
        }
        offline_process(offline, inputs, outputs);
        for (size_t channel = 0; channel < rig_output_count(offline_rig(offline)); channel++)
            for (size_t frame = 0; frame < PERIOD_FRAMES; frame++)
                energy += heard[channel][frame] * heard[channel][frame];
    }
    return energy;
}

int main(int argc, char **argv) {
    if (argc != 3)
        return 2;
    size_t refused = 0, survived = 0, wrong = 0;
    double right_energy = 0;
    for (bool first = true, any_failed = true; any_failed; first = false) {
        Error error = {0};
        armed = !first;
        Offline *offline = offline_open(&(RigSource){.path = argv[1]}, strtod(argv[2], NULL),
                                        PERIOD_FRAMES, &error);
        any_failed = !armed;
        armed = false;
        const double energy = offline ? energy_of_impulse(offline) : 0;
        right_energy = first ? energy : right_energy;
        const bool right =
            offline ? energy > 0 && energy == right_energy : !first && strstr(error.text, "memory");
        if (!right) {
            fprintf(stderr, "%s, after failing:\n", offline ? "it sounds wrong" : error.text);
            backtrace_symbols_fd(failed_chains[failed_count ? failed_count - 1 : 0], CALLERS, 2);
        }
        wrong += !right;
        refused += !offline;
        survived += offline && any_failed && !first;
        offline_close(offline);
    }
    printf("%zu %zu\n", refused, survived);
    return wrong > 0;
}
