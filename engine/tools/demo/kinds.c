// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/demo/kinds.h"

#include "dsp/base/memory.h"

#include <string.h>

static const DemoKind kinds[] = {
    {.name = "beam",
     .example = "headphones",
     .more_rig = "",
     .heading = "A voice plays through 20 drivers in a simulated room, and its beam turns.",
     .speech = "This voice comes from one small ball of twenty loudspeakers, straight in front of "
               "you. Its beam is turning, so you hear it from the left wall, then from the ball "
               "itself, then from the right, and from the far end of the room.",
     .round_s = DEMO_TURN_S,
     .heard_on = "headphones",
     .sound_gain_db = -15,
     .drivers = 20,
     .left_output = 20},
    {.name = "gyro",
     .example = "headphones",
     .more_rig =
         "[tracker wand]\nport = /dev/hedron-sensor\nsteers = voice\ncentre_at_start = on\n",
     .heading = "A beam turns in a simulated room until you plug in a gyro, and then follows that.",
     .speech =
         "This voice comes from one small ball of loudspeakers in front of you. Plug in the "
         "sensor, hold it still, and then point it at a wall. The voice goes where you point.",
     .round_s = DEMO_TURN_S,
     .heard_on = "headphones",
     .sound_gain_db = -15,
     .drivers = 20,
     .left_output = 20},
    {.name = "transaural",
     .example = "binaural",
     .more_rig = "",
     .heading =
         "A voice circles you. Sit midway between two loudspeakers, 30 degrees to each side.",
     .speech =
         "This voice comes from the two loudspeakers in front of you. Keep your head still, and it "
         "travels past your left ear, behind you, past your right ear, and back to the front.",
     .round_s = DEMO_TURN_S,
     .heard_on = "two loudspeakers",
     .sound_gain_db = -9,
     .drivers = 2},
    {.name = "show",
     .example = "show",
     .more_rig = "",
     .heading =
         "Three cues move music round a simulated room. /demo/cue s front starts them again.",
     .round_s = 18,
     .heard_on = "headphones",
     .drivers = 20,
     .left_output = 20},
};

const DemoKind *demo_kind_find(const char *name, Error *error) {
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strcmp(kinds[i].name, name) == 0)
            return &kinds[i];
    return error_null(error, "there is no demo \"%s\"; choose beam, gyro, transaural or show",
                      name);
}
