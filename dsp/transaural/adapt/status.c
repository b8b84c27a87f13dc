// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/adapt/status.h"

static const struct {
    const char *text, *advice;
} words[STATUS_COUNT] = {
    [STATUS_FIXED] = {"fixed", ""},
    [STATUS_SEARCHING] = {"finding the loop's delay", ""},
    [STATUS_LEARNING] = {"learning", ""},
    [STATUS_CONVERGED] = {"converged", ""},
    [STATUS_FROZEN] = {"frozen", ""},
    [STATUS_MOVING] = {"waiting for the head to rest", ""},
    [STATUS_SILENCE] = {"holding: silence", "it learns only while the programme plays"},
    [STATUS_MONO] = {"holding: mono programme",
                     "telling the loudspeakers apart takes two different channels"},
    [STATUS_NARROW] = {"holding: narrow-band programme",
                       "tones teach nothing about the rest of the band"},
    [STATUS_DISTURBED] = {"holding: talker or noise",
                          "the microphones hear too much that is not the programme"},
    [STATUS_UNPLUGGED] = {"holding: microphone unplugged",
                          "a microphone does not hear the programme; check its cable, its power, "
                          "`microphones` and the amplifier"},
    [STATUS_SWAPPED] = {"holding: microphones swapped",
                        "left and right are exchanged, at the microphones or the loudspeakers"},
    [STATUS_INVERTED] =
        {"holding: microphone inverted",
         "the two have opposite polarity; reverse one, at its preamplifier or in its cable"},
    [STATUS_CLIPPING] = {"holding: microphone clipping", "turn its preamplifier down"},
    [STATUS_MUFFLED] = {"holding: microphone muffled",
                        "it hears far less treble than expected; uncover it, lower `high_hz`, or "
                        "give a measured `plant`"},
    [STATUS_INVALID] = {"holding: invalid input", "samples are far beyond full scale"},
    [STATUS_LOUDSPEAKER_SILENT] = {"holding: loudspeaker silent",
                                   "one is far weaker than the other; check its cable and level"},
    [STATUS_SINGULAR] = {"holding: ears too alike",
                         "no filters can separate them; check that the microphones are two, and "
                         "at the ears"},
    [STATUS_DIVERGED] = {"holding: diverged", "the inverses grew without bound; lower `alpha`"},
    [STATUS_BEHIND] = {"holding: falling behind",
                       "the machine is too busy; use fewer `taps` or `plant_taps`"},
    [STATUS_NO_MEMORY] = {"holding: out of memory", "use fewer `taps` or `plant_taps`"},
};

const char *status_text(AdaptStatus status) {
    return words[status].text;
}

const char *status_advice(AdaptStatus status) {
    return words[status].advice;
}
