// SPDX-License-Identifier: GPL-3.0-or-later
// The running services of a rig. Control thread only.
#pragma once

#include "engine/core/service.h"
#include "engine/core/settings.h"

typedef struct Services Services;

// Each service starts as a copy of `model`. `after_stop` is optional.
Services *services_create(const Service *model, void (*after_stop)(Service *service));
void services_destroy(Services *services);

// Brings the running services in line with the settings, which are already the controls' table: one
// whose fixed keys are as they were runs on. After a failure, call it again with the old settings.
bool services_follow(Services *services, Settings *settings, Error *error);
