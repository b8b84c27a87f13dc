// Two loudspeakers and a microphone, with one mishap at a known place. The client "mishap" adds
// in_1 and, ten frames later, in_2. It stalls, so that JACK reports an xrun, or falls silent for a
// period, or does both and has 100 frames more latency from then on. usage: jack_mishap
// none|stall|dropout|slip INPUT FRAMES_AFTER_ITS_FIRST_SOUND
#include <jack/jack.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { HISTORY_FRAMES = 128, SECOND_DELAY_FRAMES = 10, SLIP_FRAMES = 100 };

static jack_port_t *inputs[2], *output;
static bool stalls, drops, slips;
static long watched_input, frames_to_go;

static int process(jack_nframes_t frames, void *unused) {
    (void)unused;
    static float history[2][HISTORY_FRAMES];
    static size_t now = HISTORY_FRAMES, latency_frames;
    static bool sounded;
    float *const heard = jack_port_get_buffer(output, frames);
    bool happening = false;
    for (size_t i = 0; i < frames; i++, now++) {
        for (size_t input = 0; input < 2; input++)
            history[input][now % HISTORY_FRAMES] =
                ((const float *)jack_port_get_buffer(inputs[input], frames))[i];
        sounded |= history[watched_input][now % HISTORY_FRAMES] != 0;
        happening |= sounded && frames_to_go-- == 0;
        heard[i] = history[0][(now - latency_frames) % HISTORY_FRAMES] +
                   history[1][(now - latency_frames - SECOND_DELAY_FRAMES) % HISTORY_FRAMES];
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
