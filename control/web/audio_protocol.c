// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/text/words.h"
#include "control/audio_taps.h"
#include "control/web/protocols.h"
#include "dsp/base/limits.h"

#include <math.h>
#include <stdlib.h>

#define MESSAGE_FRAMES 2048

typedef struct {
    WebSocket *socket;
    AudioTap *tap;
    double told_rate_hz;
} Hearer;

static bool read_output(Connection *request, const char *side, size_t *output, Error *error) {
    const char *text = MHD_lookup_connection_value(request, MHD_GET_ARGUMENT_KIND, side);
    double number;
    if (!text || !words_parse_number(text, &number) || number != floor(number) || number < 1 ||
        number > MAX_CHANNELS)
        return error_set(error, "%s is an output, from 1 to %d, as in ?left=1&right=2", side,
                         MAX_CHANNELS);
    *output = (size_t)number - 1;
    return true;
}

static void *open_hearer(WebSocket *socket, Controls *controls, Connection *request, Error *error) {
    size_t left, right;
    if (!read_output(request, "left", &left, error) ||
        !read_output(request, "right", &right, error))
        return NULL;
    Hearer *hearer = malloc(sizeof *hearer);
    if (!hearer)
        return NULL;
    *hearer = (Hearer){socket, .tap = audio_tap_open(controls->taps, left, right)};
    if (hearer->tap)
        return hearer;
    free(hearer);
    return error_null(error, "%d browsers are listening already; stop one", MAX_AUDIO_TAPS);
}

static void close_hearer(void *state) {
    audio_tap_close(((Hearer *)state)->tap);
    free(state);
}

static void send_sound(void *state) {
    Hearer *hearer = state;
    float pairs[MESSAGE_FRAMES][2];
    for (size_t frames = MESSAGE_FRAMES; frames == MESSAGE_FRAMES;) {
        frames = audio_tap_read(hearer->tap, pairs, MESSAGE_FRAMES);
        const double rate_hz = audio_tap_rate_hz(hearer->tap);
        if (frames == 0 || rate_hz == 0)
            return;
        if (rate_hz != hearer->told_rate_hz)
            websocket_send_command(hearer->socket, "RATE", json_integer(llround(rate_hz)));
        hearer->told_rate_hz = rate_hz;
        websocket_send_bytes(hearer->socket, pairs, frames * sizeof pairs[0]);
    }
}

const WebSocketProtocol audio_protocol = {
    .most_sockets = 2 * MAX_AUDIO_TAPS, // with room to tell those who get no tap why
    .news_interval_s = 0.01,
    .open = open_hearer,
    .close = close_hearer,
    .send_news = send_sound,
};
