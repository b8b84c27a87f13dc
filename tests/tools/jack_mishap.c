// SPDX-License-Identifier: GPL-3.0-or-later
// Two loudspeakers and a microphone, with a known mishap. The client "mishap" adds in_1 and, ten
// frames later, in_2. At one moment it stalls, so that JACK reports an xrun; or falls silent for a
// period; or does both and has 100 frames more latency from then on. Or its clock is 50 ppm fast.
// Or it gains that latency with no other sign, just as an input first sounds. usage: jack_mishap
// none|stall|dropout|slip|drift|creep INPUT FRAMES_AFTER_ITS_FIRST_SOUND
#include <jack/jack.h>
#include <math.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { HISTORY_FRAMES = 1024, REACH_FRAMES = 24, SECOND_DELAY_FRAMES = 10, SLIP_FRAMES = 100 };
static const double DRIFT = 50e-6;

static jack_port_t *inputs[2], *output;
static bool stalls, drops, slips, drifts, creeps;
static long watched_input, frames_to_go;

static float look_back(const float *history, size_t now, double frames) {
    const size_t whole = (size_t)frames;
    if (frames == (double)whole)
        return history[(now - whole) % HISTORY_FRAMES];
    double sum = 0;
    for (size_t back = whole + 1 - REACH_FRAMES; back <= whole + REACH_FRAMES; back++) {
        const double angle = M_PI * (frames - (double)back);
        sum += history[(now - back) % HISTORY_FRAMES] * sin(angle) / angle *
               (0.5 + 0.5 * cos(angle / REACH_FRAMES));
    }
    return (float)sum;
}

static int process(jack_nframes_t frames, void *unused) {
    (void)unused;
    static float history[2][HISTORY_FRAMES];
    static size_t now = HISTORY_FRAMES;
    static double latency_frames;
    static bool sounded;
    float *const heard = jack_port_get_buffer(output, frames);
    bool happening = false;
    for (size_t i = 0; i < frames; i++, now++) {
        for (size_t input = 0; input < 2; input++)
            history[input][now % HISTORY_FRAMES] =
                ((const float *)jack_port_get_buffer(inputs[input], frames))[i];
        sounded |= history[watched_input][now % HISTORY_FRAMES] != 0;
        happening |= sounded && frames_to_go-- == 0;
        if (sounded && creeps)
            latency_frames = SLIP_FRAMES;
        const double delay_frames = drifts ? REACH_FRAMES + DRIFT * (double)now : latency_frames;
        heard[i] = look_back(history[0], now, delay_frames) +
                   look_back(history[1], now - SECOND_DELAY_FRAMES, delay_frames);
    }
    if (happening && stalls)
        usleep(100000);
    if (happening && drops)
        memset(heard, 0, frames * sizeof *heard);
    if (happening && slips)
        latency_frames = SLIP_FRAMES;
    return 0;
}

int main(int count, char **words) {
    sigset_t ending;
    sigemptyset(&ending);
    sigaddset(&ending, SIGTERM);
    sigprocmask(SIG_BLOCK, &ending, NULL);
    jack_client_t *const client =
        count == 4 ? jack_client_open("mishap", JackNoStartServer, NULL) : NULL;
    if (!client)
        return 1;
    slips = strcmp(words[1], "slip") == 0;
    drifts = strcmp(words[1], "drift") == 0;
    creeps = strcmp(words[1], "creep") == 0;
    stalls = slips || strcmp(words[1], "stall") == 0;
    drops = slips || strcmp(words[1], "dropout") == 0;
    watched_input = strcmp(words[2], "2") == 0;
    frames_to_go = strtol(words[3], NULL, 10);
    inputs[0] = jack_port_register(client, "in_1", JACK_DEFAULT_AUDIO_TYPE, JackPortIsInput, 0);
    inputs[1] = jack_port_register(client, "in_2", JACK_DEFAULT_AUDIO_TYPE, JackPortIsInput, 0);
    output = jack_port_register(client, "out", JACK_DEFAULT_AUDIO_TYPE, JackPortIsOutput, 0);
    jack_set_process_callback(client, process, NULL);
    if (jack_activate(client) != 0)
        return 1;
    fputs("ready\n", stderr);
    sigwaitinfo(&ending, NULL);
    return jack_client_close(client);
}
