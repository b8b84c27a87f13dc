// SPDX-License-Identifier: GPL-3.0-or-later
// A rig's presets in memory. Live, a thread keeps them in step with their file: it takes up edits
// made by hand or by another client, and tries a failed write again. A render changes no file.
// Control thread only.
#pragma once

#include "dsp/base/error.h"

#include <jansson.h>

typedef struct Shelf Shelf;

// Reads the file; a damaged one shows in shelf_names.
Shelf *shelf_open(const char *folder, bool live, Error *error);
void shelf_close(Shelf *shelf);

// These two give a sound disk a few milliseconds to answer, and otherwise go on without it.
void shelf_refresh(Shelf *shelf);
// A JSON null deletes. False, with nothing changed, if the disk refuses in that time.
bool shelf_put(Shelf *shelf, const char *name, json_t *preset, Error *error);

// {NAME: true}, a new reference; NULL while the file is damaged.
json_t *shelf_names(Shelf *shelf, Error *error);
// A new reference; NULL if there is none of that name, or without memory.
json_t *shelf_preset(Shelf *shelf, const char *name);
// Why the file cannot be read, or lacks a change; else empty.
Error shelf_trouble(Shelf *shelf);
// Grows whenever the answers of those may have changed.
unsigned shelf_changes(const Shelf *shelf);
