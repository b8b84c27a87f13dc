// SPDX-License-Identifier: GPL-3.0-or-later
// One period of a link. All of this runs on the audio thread.
#include "dsp/math/units.h"
#include "dsp/signal/samples.h"
#include "engine/sections/nodes/link_parts.h"

#include <string.h>

#define GATE_OPENING_S 0.1
#define GATE_CLOSING_S 0.005
#define SETTLING_S 0.5 // for the fades that catching up with the leader's settings brings
#define GIVE_UP_S 0.25 // on a follower that sends nothing

enum { NEEDS_STATE = 1, JOINED = 2 }; // a follower's flags

static bool receive(NodeLink *link, PacketPorts ports, float *values, jack_nframes_t frames) {
    return packet_decode(&link->packet, values, jack_port_get_buffer(ports.data, frames),
                         jack_port_get_buffer(ports.values, frames), frames);
}

static void send(NodeLink *link, const float *values, jack_nframes_t frames) {
    link->packet.frame = link->state.frame;
    packet_encode(&link->packet, values, jack_port_get_buffer(link->out.data, frames),
                  jack_port_get_buffer(link->out.values, frames), frames);
}

static uint64_t hear_leader(NodeLink *link, jack_nframes_t frames) {
    LinkState *state = &link->state;
    const uint64_t expected_frame = state->frame + frames;
    link->hears_leader = receive(link, link->in[0], link->values, frames);
    if (!link->hears_leader)
        return expected_frame;
    for (size_t i = 0; i < frames; i++)
        link->gains[i] = fminf(link->values[i], 1);
    if (!ring_write(state->control, link->packet.data, link->packet.bytes) ||
        link->packet.frame != expected_frame)
        state->needs_state = true; // bytes may have been lost
    return link->packet.frame;
}

uint64_t link_begin_period(NodeLink *link, jack_nframes_t frames, uint64_t own_frame) {
    const bool follows = link->state.role == NODE_FOLLOWER && frames == link->state.period_frames;
    const uint64_t frame = follows ? hear_leader(link, frames) : own_frame;
    link->state.frame = frame;
    return frame;
}

// The rig has limited its simulated outputs itself.
static void find_own_peaks(const NodeLink *link, const Rig *rig, float *const *outputs,
                           float *peaks) {
    memset(peaks, 0, link->state.period_frames * sizeof(float));
    for (size_t i = 0; i < link->share.count; i++) {
        const size_t output = link->share.index[i];
        if (!rig_output_is_simulated(rig, output))
            look_ahead_raise_peaks(link->look_ahead, &link->limiter, output, peaks,
                                   outputs[output]);
    }
}

static void limit_outputs(NodeLink *link, float *const *outputs, const float *gains) {
    const size_t frames = link->state.period_frames;
    delay_process(link->waiting, outputs, frames);
    for (size_t i = 0; i < link->share.count; i++) {
        if (link->limits)
            limiter_apply(&link->limiter, outputs[link->share.index[i]], gains, frames);
        else
            samples_multiply(outputs[link->share.index[i]], gains, frames);
    }
}

static float *waiting_peaks(const NodeLink *link, uint64_t frame) {
    return link->peaks[frame / link->state.period_frames % (link->link_periods + 1)];
}

static void hear_follower(NodeLink *link, size_t follower, jack_nframes_t frames) {
    LinkState *state = &link->state;
    const uint32_t bit = 1U << follower;
    if (!receive(link, link->in[follower], link->values, frames) ||
        link->packet.frame > state->frame) {
        link->unheard_frames[follower] += frames;
        if ((double)link->unheard_frames[follower] > GIVE_UP_S * state->rate_hz)
            state->joined &= ~bit;
        return;
    }
    link->unheard_frames[follower] = 0;
    state->joined = link->packet.flags & JOINED ? state->joined | bit : state->joined & ~bit;
    if (link->packet.flags & NEEDS_STATE)
        state->needs_state = true;
    if (state->frame - link->packet.frame <= link->link_periods * frames)
        samples_raise_peaks(waiting_peaks(link, link->packet.frame), link->values, frames);
    else if (link->packet.flags & JOINED)
        state->peaks_too_late = true;
}

static void lead(NodeLink *link, Rig *rig, float *const *outputs, jack_nframes_t frames) {
    LinkState *state = &link->state;
    for (size_t input = 0; input < link->input_count; input++)
        memcpy(jack_port_get_buffer(link->feeds[input], frames), rig_mixed_inputs(rig)[input],
               frames * sizeof(float));
    find_own_peaks(link, rig, outputs, waiting_peaks(link, state->frame));
    for (size_t follower = 0; follower < link->followers.count; follower++)
        hear_follower(link, follower, frames);

    float *gains = waiting_peaks(link, state->frame + frames); // the oldest
    if (!link->limits)
        memset(gains, 0, frames * sizeof(float));
    rig_show_limiter_gain(rig, look_ahead_gains(link->look_ahead, &link->limiter, gains));
    link->packet.flags = 0;
    link->packet.bytes = min_size(ring_readable_bytes(state->control), packet_room_bytes(frames));
    ring_read(state->control, link->packet.data, link->packet.bytes);
    send(link, gains, frames);
    limit_outputs(link, outputs, gains);
    if (link->returning)
        delay_process(link->returning, outputs, frames);
}

// A follower is heard only when its settings and its filters' memory equal the leader's.
static void move_gate(NodeLink *link, const Rig *rig, size_t frames) {
    LinkState *state = &link->state;
    const size_t settling_frames = rig_tail_frames(rig) + rig_latency_frames(rig) +
                                   link->latency_frames + (size_t)(SETTLING_S * state->rate_hz);
    const bool settled = link->settled_frames >= settling_frames;
    if (!link->hears_leader || (state->needs_state && !settled))
        link->settled_frames = 0;
    else if (!settled)
        link->settled_frames += frames;
    const bool open = link->settled_frames >= settling_frames;
    ramp_aim(&link->gate, open,
             (size_t)((open ? GATE_OPENING_S : GATE_CLOSING_S) * state->rate_hz));
    state->joined = open && link->gate.value == 1;
}

static void follow(NodeLink *link, const Rig *rig, float *const *outputs, jack_nframes_t frames) {
    LinkState *state = &link->state;
    if (!link->hears_leader)
        state->needs_state = true;
    move_gate(link, rig, frames);
    find_own_peaks(link, rig, outputs, link->values);
    link->packet.flags = (state->needs_state ? NEEDS_STATE : 0) | (state->joined ? JOINED : 0);
    link->packet.bytes = 0;
    send(link, link->values, frames);
    ramp_fill(&link->gate, link->values, frames);
    samples_multiply(link->values, link->gains, frames);
    limit_outputs(link, outputs, link->values);
}

void link_end_period(NodeLink *link, Rig *rig, float *const *outputs, jack_nframes_t frames) {
    if (!rig || frames != link->state.period_frames) {
        memset(jack_port_get_buffer(link->out.data, frames), 0, frames * sizeof(float));
        for (size_t i = 0; i < link->share.count; i++)
            memset(outputs[link->share.index[i]], 0, frames * sizeof(float));
    } else if (link->state.role == NODE_LEADER) {
        lead(link, rig, outputs, frames);
    } else {
        follow(link, rig, outputs, frames);
    }
}
