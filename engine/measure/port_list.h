// Lists of JACK ports as users type them. Main thread only.
#pragma once

#include "dsp/core/error.h"
#include "dsp/core/limits.h"

typedef struct {
    size_t count;
    char *names[MAX_CHANNELS];
} PortList;

// Adds comma-separated names. A name that ends in a range, as system:playback_1-20 does, stands for
// each of its ports.
bool port_list_add(PortList *list, const char *text, Error *error);
void port_list_release(PortList *list);
