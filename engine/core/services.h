// SPDX-License-Identifier: GPL-3.0-or-later
// The running services of a rig. Control thread only.
#pragma once

#include "engine/core/service.h"
#include "engine/core/settings.h"

typedef struct Services Services;

// Each service starts as a copy of `model`. `after_stop` is optional.
Services *services_create(const Service *model, void (*after_stop)(Service *service));
void services_destroy(Services *services);

// Makes the settings the controls' table, and brings the services in line with them: one whose
// fixed keys are as they were runs on. After a failure all is as before. Only a service that had to
// give up its port or device to its successor has then been restarted.
bool services_follow(Services *services, Settings *settings, Error *error);

// A new reference.
json_t *services_view(const Services *services, const char *name, const json_t *query,
                      Error *error);
