// SPDX-License-Identifier: GPL-3.0-or-later
// File names in the configurations of jconvolver and mcfx. Any thread but the audio thread.
#pragma once

#include "config/foreign/conf_file.h"

// The sound file of an impulse. jconvolver takes one word as its name and mcfx the rest of the
// line, and they start a relative /cd from different folders, so the files that exist decide.
// `*noticed_folder` remembers the last /cd that a notice was about. Release with free.
char *conf_find_file(const ConfFile *conf, const ConfImpulse *impulse, const char **noticed_folder,
                     Error *error);
