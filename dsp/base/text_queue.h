// SPDX-License-Identifier: GPL-3.0-or-later
// Text on its way to a descriptor that may block: a terminal after Ctrl-S, a full pipe, a slow
// disk. A thread of its own writes it. Any thread but the audio thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct TextQueue TextQueue;

// It lasts as long as the program. NULL without memory or a thread.
TextQueue *text_queue_create(int descriptor);
// Never waits for the descriptor. What does not fit is dropped whole, and once there is room again
// a line says how many were.
void text_queue_add(TextQueue *queue, const char *text);
// Waits until all is written. False once the descriptor has taken nothing for `patience_s`.
bool text_queue_drain(TextQueue *queue, double patience_s);
