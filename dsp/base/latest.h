// SPDX-License-Identifier: GPL-3.0-or-later
// Hands the newest version of a fixed-size value from one thread to one other, without locks or a
// queue (a triple buffer). All but creating and destroying is safe on the audio thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct Latest Latest;

Latest *latest_create(size_t value_bytes); // the value starts zeroed; NULL without memory
void latest_destroy(Latest *latest);

// Writer: fill the whole draft, which holds some older version, then publish it.
void *latest_draft(Latest *latest);
void latest_publish(Latest *latest);

// Reader: moves on to the newest version, if there is one. The value lasts until the next take.
bool latest_take(Latest *latest);
const void *latest_value(const Latest *latest);
