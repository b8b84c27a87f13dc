// SPDX-License-Identifier: GPL-3.0-or-later
// An ALSA plug-in that stands in for a two-channel USB playback card. It is plugged in for as long
// as the file $USB_CARD exists, and adds what it is given to that file as 32-bit frames. Like the
// kernel's driver, a handle that has seen the card go stays dead, even when the card is back.
#define PIC // for ALSA's macros: this is a shared object
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <stdbool.h>
#include <sys/stat.h>
#include <sys/timerfd.h>

enum { CHANNELS = 2, RATE_HZ = 48000, FRAME_BYTES = CHANNELS * 4 };

typedef struct {
    snd_pcm_ioplug_t plug;
    int sound; // the file
    snd_pcm_uframes_t position;
} Card;

static bool is_unplugged(const Card *card) {
    struct stat file;
    return fstat(card->sound, &file) != 0 || file.st_nlink == 0;
}

static int set_clock(const snd_pcm_ioplug_t *plug, long period_ns) {
    const struct timespec period = {0, period_ns};
    return timerfd_settime(plug->poll_fd, 0, &(struct itimerspec){period, period}, NULL);
}

static int on_start(snd_pcm_ioplug_t *plug) {
    return set_clock(plug, (long)(plug->period_size * 1000000000 / RATE_HZ));
}

static int on_stop(snd_pcm_ioplug_t *plug) {
    return set_clock(plug, 0);
}

static int on_prepare(snd_pcm_ioplug_t *plug) {
    Card *card = plug->private_data;
    card->position = 0;
    return is_unplugged(card) ? -ENODEV : 0;
}

static snd_pcm_sframes_t on_pointer(snd_pcm_ioplug_t *plug) {
    return (snd_pcm_sframes_t)((const Card *)plug->private_data)->position;
}

static snd_pcm_sframes_t on_transfer(snd_pcm_ioplug_t *plug, const snd_pcm_channel_area_t *areas,
                                     snd_pcm_uframes_t offset, snd_pcm_uframes_t frames) {
    const Card *card = plug->private_data;
    const char *first = (const char *)areas->addr + offset * FRAME_BYTES;
    return write(card->sound, first, frames * FRAME_BYTES) < 0 ? -EIO : (snd_pcm_sframes_t)frames;
}

// One period for each wake-up, however late, so that a busy machine causes no underrun.
static int on_poll(snd_pcm_ioplug_t *plug, struct pollfd *polled, unsigned count,
                   unsigned short *events) {
    (void)polled, (void)count;
    Card *card = plug->private_data;
    uint64_t expirations;
    *events = 0;
    if (read(plug->poll_fd, &expirations, sizeof expirations) > 0) {
        card->position = (card->position + plug->period_size) % plug->buffer_size;
        *events = POLLOUT;
    }
    if (is_unplugged(card))
        *events = POLLERR | POLLNVAL;
    return 0;
}

static int on_close(snd_pcm_ioplug_t *plug) {
    Card *card = plug->private_data;
    close(card->sound);
    close(plug->poll_fd);
    free(card);
    return 0;
}

static void describe_hardware(snd_pcm_ioplug_t *plug) {
    static const unsigned ranges[][3] = {{SND_PCM_IOPLUG_HW_CHANNELS, CHANNELS, CHANNELS},
                                         {SND_PCM_IOPLUG_HW_RATE, RATE_HZ, RATE_HZ},
                                         {SND_PCM_IOPLUG_HW_PERIOD_BYTES, 256, 32768},
                                         {SND_PCM_IOPLUG_HW_PERIODS, 2, 8}};
    for (size_t i = 0; i < sizeof ranges / sizeof *ranges; i++)
        snd_pcm_ioplug_set_param_minmax(plug, (int)ranges[i][0], ranges[i][1], ranges[i][2]);
    const unsigned layout = SND_PCM_ACCESS_MMAP_INTERLEAVED, format = SND_PCM_FORMAT_S32_LE;
    snd_pcm_ioplug_set_param_list(plug, SND_PCM_IOPLUG_HW_ACCESS, 1, &layout);
    snd_pcm_ioplug_set_param_list(plug, SND_PCM_IOPLUG_HW_FORMAT, 1, &format);
}

SND_PCM_PLUGIN_DEFINE_FUNC(usb_card);
SND_PCM_PLUGIN_DEFINE_FUNC(usb_card) {
    (void)root, (void)conf;
    static const snd_pcm_ioplug_callback_t callbacks = {.start = on_start,
                                                        .stop = on_stop,
                                                        .prepare = on_prepare,
                                                        .pointer = on_pointer,
                                                        .transfer = on_transfer,
                                                        .poll_revents = on_poll,
                                                        .close = on_close};
    const char *path = getenv("USB_CARD");
    const int sound = path ? open(path, O_WRONLY | O_APPEND | O_CLOEXEC) : -1;
    Card *card = sound >= 0 ? malloc(sizeof *card) : NULL;
    if (!card)
        return -ENODEV;
    *card = (Card){.sound = sound,
                   .plug = {.version = SND_PCM_IOPLUG_VERSION,
                            .name = "USB card",
                            .poll_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC),
                            .poll_events = POLLIN,
                            .callback = &callbacks,
                            .private_data = card}};
    const int failure = snd_pcm_ioplug_create(&card->plug, name, stream, mode);
    if (failure) {
        on_close(&card->plug);
        return failure;
    }
    describe_hardware(&card->plug);
    *pcmp = card->plug.pcm;
    return 0;
}
SND_PCM_PLUGIN_SYMBOL(usb_card)
