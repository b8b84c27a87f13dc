// SPDX-License-Identifier: GPL-3.0-or-later
// The response is built by overlap-add, one block of arrival times after another. Within a block,
// the paths that share a departure and an arrival direction form one train of pulses, which is
// filtered once for each ear, and then, with all of that departure, once for each driver.
#include "dsp/room/room_model.h"

#include "dsp/base/memory.h"
#include "dsp/math/fractional_delay.h"
#include "dsp/math/units.h"
#include "dsp/room/direction_grid.h"
#include "dsp/room/driver_spectra.h"
#include "dsp/signal/biquad.h"

#include <stdlib.h>
#include <string.h>

// Nearer to a source than this, the listener hears it no louder.
#define LISTENER_NEAREST_M 0.25
#define LOW_CUT_RINGING_CYCLES 1.5
#define EARLY_RINGING_CYCLES 2.0

// A path arrives from a mirror image of its departure, of which there are eight.
enum { MIRRORS = 8, TRAINS = GRID_DIRECTIONS * MIRRORS };

typedef struct {
    size_t count;
    size_t arrivals[MIRRORS]; // on the grid
} Departure;

struct RoomModel {
    RoomSetup setup;
    size_t taps, block_frames, train_frames, driver_lead_frames;
    PulseTable pulses;
    DirectionGrid grid;
    FloatFft *fft;
    DriverSpectra *drivers;

    Departure departures[GRID_DIRECTIONS];
    float **trains;       // [TRAINS + 1][train_frames]; the last is for one exact path
    float **hrirs;        // [EARS][head_taps]
    BinGroup *train;      // one spectrum each
    Departures waiting;   // for the drivers' filters
    BinGroup *exact_ears; // [EARS]
    BinGroup *grid_ears;  // [GRID_DIRECTIONS][EARS]
    BinGroup *sums;       // [driver][ear]: the block so far
    Quaternion grid_ears_orientation;
};

// One source and one receiver, which is a microphone or a listener.
typedef struct {
    RoomModel *model;
    const RoomSource *source;
    const Microphone *microphone;
    const Listener *listener;
    Vector receiver_m;
    size_t inputs, ears;
    FilterMatrix *responses;
    size_t output, taps;

    int lowest_order;
    size_t block_start_frame;
    bool block_heard;
} Pass;

static size_t filter_taps(const RoomSetup *setup) {
    return PULSE_TAPS + (setup->sphere ? driver_filter_taps(setup->sphere, setup->rate_hz) : 0) +
           (setup->head ? head_taps(setup->head) : 0);
}

static bool cuts_lows(const RoomSetup *setup) {
    return setup->low_cut_hz > 0 && shoebox_image_count(&setup->shoebox, INFINITY) > 1;
}

size_t room_model_taps(const RoomSetup *setup) {
    const double ringing_s = cuts_lows(setup) ? LOW_CUT_RINGING_CYCLES / setup->low_cut_hz : 0;
    const double length_s = setup->reach_m / setup->speed_of_sound_m_s + fmin(ringing_s, 0.1);
    return (size_t)ceil(length_s * setup->rate_hz) + filter_taps(setup);
}

size_t room_model_early_taps(const RoomSetup *setup) {
    Shoebox early = setup->shoebox;
    early.max_order = ROOM_EXACT_ORDER;
    const double ringing_s = cuts_lows(setup) ? EARLY_RINGING_CYCLES / setup->low_cut_hz : 0;
    const double length_s = shoebox_longest_path_m(&early) / setup->speed_of_sound_m_s + ringing_s;
    return (size_t)fmin(length_s * setup->rate_hz + (double)filter_taps(setup),
                        (double)room_model_taps(setup));
}

static bool allocate_buffers(RoomModel *model, size_t max_drivers) {
    const FloatFft *fft = model->fft;
    const Head *head = model->setup.head;
    model->trains = allocate_channels(TRAINS + 1, model->train_frames);
    model->hrirs = allocate_channels(EARS, head ? head_taps(head) : 1);
    model->train = float_fft_allocate(fft, 1);
    model->waiting.heard = float_fft_allocate(fft, max_drivers ? MAX_DEPARTURES * EARS : 0);
    model->exact_ears = float_fft_allocate(fft, EARS);
    model->grid_ears = float_fft_allocate(fft, head ? GRID_DIRECTIONS * EARS : 0);
    model->sums = float_fft_allocate(fft, max_size(max_drivers, 1) * EARS);
    return model->trains && model->hrirs && model->train && model->waiting.heard &&
           model->exact_ears && model->grid_ears && model->sums;
}

RoomModel *room_model_create(const RoomSetup *setup, size_t max_drivers) {
    RoomModel *model = calloc(1, sizeof *model);
    if (!model)
        return NULL;
    model->setup = *setup;
    model->taps = room_model_taps(setup);
    pulse_table_fill(&model->pulses);
    direction_grid_fill(&model->grid);
    model->fft = float_fft_create(max_size(2 * filter_taps(setup), 1024));
    bool made = model->fft != NULL;
    if (made) {
        model->block_frames = model->fft->size - filter_taps(setup);
        model->train_frames = model->block_frames + PULSE_TAPS;
        made = allocate_buffers(model, max_drivers);
    }
    if (made && setup->sphere) {
        model->driver_lead_frames = driver_filter_lead_frames(setup->sphere, setup->rate_hz);
        model->drivers = driver_spectra_create(setup->sphere, setup->rate_hz, model->fft);
        made = model->drivers != NULL;
    }
    if (!made) {
        room_model_destroy(model);
        return NULL;
    }
    return model;
}

void room_model_destroy(RoomModel *model) {
    if (!model)
        return;
    float_fft_destroy(model->fft);
    driver_spectra_destroy(model->drivers);
    free(model->trains);
    free(model->hrirs);
    free(model->train);
    free(model->waiting.heard);
    free(model->exact_ears);
    free(model->grid_ears);
    free(model->sums);
    free(model);
}

static BinGroup *nth(const RoomModel *model, BinGroup *spectra, size_t index) {
    return spectra + index * model->fft->groups;
}

static void find_ear_spectra(RoomModel *model, Quaternion orientation, Vector arrival,
                             BinGroup *ears) {
    const Head *head = model->setup.head;
    head_response(head, quaternion_rotate(quaternion_inverse(orientation), arrival),
                  model->hrirs[LEFT_EAR], model->hrirs[RIGHT_EAR]);
    for (size_t ear = 0; ear < EARS; ear++)
        float_fft_forward(model->fft, model->hrirs[ear], head_taps(head), nth(model, ears, ear));
}

static void radiate_waiting(const Pass *pass) {
    RoomModel *model = pass->model;
    if (model->waiting.count == 0)
        return;
    driver_spectra_radiate(model->drivers, pass->source->axes, pass->source->driver_count,
                           &model->waiting, model->sums);
    spectrum_clear(model->waiting.heard, model->waiting.count * EARS * model->fft->groups);
    model->waiting.count = 0;
}

// Where the trains of the next departure gather. A plain loudspeaker's need no more filtering.
static BinGroup *heard(const Pass *pass) {
    RoomModel *model = pass->model;
    return pass->source->driver_count
               ? nth(model, model->waiting.heard, model->waiting.count * EARS)
               : model->sums;
}

// Sends what has gathered through each driver's filter for this direction, several at a time.
static void radiate(const Pass *pass, Vector departure) {
    Departures *waiting = &pass->model->waiting;
    if (pass->source->driver_count)
        waiting->directions[waiting->count++] = departure;
    if (waiting->count == MAX_DEPARTURES)
        radiate_waiting(pass);
}

// Adds a train to what is heard, and empties it.
static void hear_train(const Pass *pass, float *train, BinGroup *ears) {
    RoomModel *model = pass->model;
    const size_t groups = model->fft->groups;
    BinGroup *sums = heard(pass);
    float_fft_forward(model->fft, train, model->train_frames, model->train);
    memset(train, 0, model->train_frames * sizeof *train);
    if (!pass->listener)
        lanes_add_scaled((float *)sums, (const float *)model->train, 1, groups * LANES);
    for (size_t ear = 0; pass->listener && ear < EARS; ear++)
        spectrum_add_product(nth(model, sums, ear), model->train, nth(model, ears, ear), groups);
}

static float *shared_train(const Pass *pass, const Image *image) {
    RoomModel *model = pass->model;
    const size_t arrival = pass->listener ? direction_grid_snap(&model->grid, image->arrival) : 0;
    // Where the departure does not matter, the arrival spreads the trains over the table instead.
    const size_t row =
        pass->source->driver_count ? direction_grid_snap(&model->grid, image->departure) : arrival;
    Departure *departure = &model->departures[row];
    size_t mirror = 0;
    while (mirror < departure->count && departure->arrivals[mirror] != arrival)
        mirror++;
    if (mirror == departure->count)
        departure->arrivals[departure->count++] = arrival;
    return model->trains[row * MIRRORS + mirror];
}

static void add_image(const Image *image, void *context) {
    Pass *pass = context;
    RoomModel *model = pass->model;
    if (image->order < pass->lowest_order)
        return;
    pass->block_heard = true;
    const double gain = pass->listener
                            ? image->wall_gain / fmax(image->distance_m, LISTENER_NEAREST_M)
                            : microphone_gain(pass->microphone, image);
    const double frames =
        image->distance_m / model->setup.speed_of_sound_m_s * model->setup.rate_hz;
    const double at_frames =
        clamp(frames - (double)pass->block_start_frame, 0, (double)model->block_frames);
    const bool directional = pass->listener || pass->source->driver_count;
    const bool exact = directional && image->order <= ROOM_EXACT_ORDER;
    float *train = exact ? model->trains[TRAINS] : shared_train(pass, image);
    pulse_add(&model->pulses, train, at_frames, (float)gain);
    if (exact) {
        if (pass->listener)
            find_ear_spectra(model, pass->listener->orientation, image->arrival, model->exact_ears);
        hear_train(pass, train, model->exact_ears);
        radiate(pass, image->departure);
    }
}

static void filter_shared_trains(const Pass *pass) {
    RoomModel *model = pass->model;
    for (size_t row = 0; row < GRID_DIRECTIONS; row++) {
        Departure *departure = &model->departures[row];
        for (size_t mirror = 0; mirror < departure->count; mirror++)
            hear_train(pass, model->trains[row * MIRRORS + mirror],
                       nth(model, model->grid_ears, departure->arrivals[mirror] * EARS));
        if (departure->count)
            radiate(pass, model->grid.directions[row]);
        departure->count = 0;
    }
}

static float *response(const Pass *pass, size_t path) {
    return filter_matrix_path(pass->responses, pass->source->first_input + path / pass->ears,
                              pass->output + path % pass->ears)
        ->samples;
}

// Takes the filters' lead off again, and with it whatever would come before time zero.
static void add_block_to_responses(const Pass *pass) {
    RoomModel *model = pass->model;
    const size_t lead = PULSE_LEAD + (pass->source->driver_count ? model->driver_lead_frames : 0);
    const size_t start = pass->block_start_frame;
    const size_t end = min_size(start + model->fft->size, pass->taps + lead);
    for (size_t path = 0; path < pass->inputs * pass->ears; path++) {
        BinGroup *sum = nth(model, model->sums, path / pass->ears * EARS + path % pass->ears);
        const float *block = float_fft_inverse(model->fft, sum);
        float *samples = response(pass, path);
        for (size_t frame = max_size(start, lead); frame < end; frame++)
            samples[frame - lead] += block[frame - start];
        spectrum_clear(sum, model->fft->groups);
    }
}

static void add_paths(Pass *pass, int lowest_order, int highest_order) {
    const RoomSetup *setup = &pass->model->setup;
    const size_t block_frames = pass->model->block_frames;
    const double frame_m = setup->speed_of_sound_m_s / setup->rate_hz;
    Shoebox shoebox = setup->shoebox;
    shoebox.max_order = highest_order;
    pass->lowest_order = lowest_order;
    for (size_t start = 0;
         (double)start * frame_m < fmin(setup->reach_m, shoebox_longest_path_m(&shoebox));
         start += block_frames) {
        pass->block_start_frame = start;
        pass->block_heard = false;
        shoebox_visit_images(
            &shoebox, pass->source->position_m, pass->receiver_m, (double)start * frame_m,
            fmin((double)(start + block_frames) * frame_m, setup->reach_m), add_image, pass);
        if (pass->block_heard) {
            filter_shared_trains(pass);
            radiate_waiting(pass);
            add_block_to_responses(pass);
        }
    }
}

static void render(Pass pass, RoomPart part) {
    const RoomSetup *setup = &pass.model->setup;
    const int order = setup->shoebox.max_order;
    pass.inputs = max_size(pass.source->driver_count, 1);
    pass.taps = part == ROOM_EARLY ? room_model_early_taps(setup) : pass.model->taps;
    for (size_t path = 0; path < pass.inputs * pass.ears; path++)
        memset(response(&pass, path), 0, pass.taps * sizeof(float));
    add_paths(&pass, part == ROOM_LATE ? ROOM_EXACT_ORDER + 1 : 1,
              part == ROOM_EARLY && order > ROOM_EXACT_ORDER ? ROOM_EXACT_ORDER : order);
    for (size_t path = 0; cuts_lows(setup) && path < pass.inputs * pass.ears; path++)
        biquad_filter(
            biquad_design(BIQUAD_HIGHPASS, setup->low_cut_hz, 0, M_SQRT1_2, setup->rate_hz),
            response(&pass, path), pass.taps);
    if (part != ROOM_LATE)
        add_paths(&pass, 0, 0);
}

void room_model_to_microphone(RoomModel *model, const RoomSource *source,
                              const Microphone *microphone, FilterMatrix *responses,
                              size_t output) {
    render((Pass){.model = model,
                  .source = source,
                  .microphone = microphone,
                  .receiver_m = microphone->position_m,
                  .ears = 1,
                  .responses = responses,
                  .output = output},
           ROOM_WHOLE);
}

void room_model_to_listener(RoomModel *model, const RoomSource *source, const Listener *listener,
                            RoomPart part, FilterMatrix *responses, size_t output) {
    const Quaternion wanted = listener->orientation, held = model->grid_ears_orientation;
    if (part != ROOM_EARLY &&
        (wanted.w != held.w || wanted.x != held.x || wanted.y != held.y || wanted.z != held.z)) {
        for (size_t i = 0; i < GRID_DIRECTIONS; i++)
            find_ear_spectra(model, wanted, model->grid.directions[i],
                             nth(model, model->grid_ears, i * EARS));
        model->grid_ears_orientation = wanted;
    }
    render((Pass){.model = model,
                  .source = source,
                  .listener = listener,
                  .receiver_m = listener->position_m,
                  .ears = EARS,
                  .responses = responses,
                  .output = output},
           part);
}
