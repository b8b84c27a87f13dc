// SPDX-License-Identifier: GPL-3.0-or-later
// ADM-OSC 1.0 objects, /adm/obj/N/...: each is a section with a direction (azimuth and elevation,
// and perhaps a distance) or a position (x and y). Control thread only.
#pragma once

#include "control/osc/request.h"

enum { ADM_MAX_OBJECTS = 128 };

typedef struct {
    ParamGroup *group;
    double full_distance_m; // what a distance of 1 stands for
    // As last sent, since it may come one value at a time, and a section holds only part of it.
    double aed[3], xyz[3];
    bool was_sent;
    double held[3]; // the section's values after that, to notice other writers
} AdmObject;

// Points into the table.
typedef struct {
    size_t count;
    AdmObject objects[ADM_MAX_OBJECTS];
} AdmScene;

// `names` lists the sections from object 1 on; "" takes every one that can be an object.
bool adm_scene_read(AdmScene *scene, const ParamTable *table, const char *names,
                    double full_distance_m, Error *error);
OscOutcome adm_scene_handle(AdmScene *scene, const OscRequest *request);
