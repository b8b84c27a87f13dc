// SPDX-License-Identifier: GPL-3.0-or-later
// [map]: an OSC address of the user's choice. The [osc] service finds these in the table.
#include "control/osc/map.h"
#include "engine/core/service.h"

static bool check(const ParamGroup *group, const ParamTable *table, Error *error) {
    OscMap map;
    if (!param_table_group(table, "osc"))
        return param_error(&group->params[MAP_ADDRESS], error,
                           "nothing listens for it; add an [osc] section");
    return osc_map_read(group, table, &map, error);
}

static bool start(Service *service, Error *error) {
    return check(service->group, service->controls->table, error);
}

static void stop(Service *service) {
    (void)service;
}

const SectionType map_section = {
    .name = "map",
    .help = "Maps any OSC address and range onto a live parameter",
    .params = osc_map_params,
    .param_count = MAP_KEYS,
    .service = &(const ServiceType){.check = check, .start = start, .stop = stop},
};
