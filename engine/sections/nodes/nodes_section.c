// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/nodes/nodes.h"

#include "dsp/base/log.h"
#include "engine/core/engine_section.h"
#include "engine/core/name_list.h"
#include "engine/core/service.h"

static const ParamSpec params[NODES_PARAM_COUNT] = {
    [NODES_FOLLOWERS] = {"followers", PARAM_TEXT, .required = true,
                         .help = "The followers' NetJACK2 names (jackd -d net -n NAME), "
                                 "comma-separated"},
    [NODES_LINK_PERIODS] = {"link_periods", PARAM_INTEGER, PARAM_FIXED, NULL, 1, 64, "8",
                            .help = "How many periods every output waits for the limiter to hear "
                                    "of all peaks: at least NetJACK2's latency (-l) plus 2"},
    [NODES_RETURN_PERIODS] = {"return_periods", PARAM_INTEGER, PARAM_FIXED, NULL, 0, 64, "0",
                              .help = "How many periods later the followers' outputs are heard, "
                                      "which the leader makes up for"},
    [NODES_CONTROL_DELAY] = {"control_delay", PARAM_NUMBER, PARAM_FIXED, "s", 0.005, 2, "0.06",
                             .help = "The time that every machine has to prepare a change"},
    [NODES_JOINED] = {"joined", PARAM_INTEGER, PARAM_READING,
                      .help = "How many followers are playing"},
};

static bool check(const ParamGroup *group, const ParamTable *table, Error *error) {
    (void)table;
    const Param *followers = &group->params[NODES_FOLLOWERS];
    NameList names;
    bool good = name_list_parse(&names, followers->text, error);
    if (good && names.count > MAX_FOLLOWERS)
        good = error_set(error, "there are at most %d followers", MAX_FOLLOWERS);
    for (size_t i = 0; good && i < names.count; i++)
        good = name_list_at(&names, i) || error_set(error, "follower %zu has no name", i + 1);
    name_list_clear(&names);
    return good || param_blame(followers, error);
}

const SectionType nodes_section = {
    .name = "nodes",
    .help = "Shares the rig among machines joined by NetJACK2; each runs it with --outputs",
    .params = params,
    .param_count = NODES_PARAM_COUNT,
    .unnamed = true,
    .service = &(const ServiceType){.check = check},
};

Param *nodes_params(const ParamTable *table) {
    const ParamGroup *group = param_table_group(table, nodes_section.name);
    return group ? group->params : NULL;
}

NodeRole nodes_role(const Settings *settings, const ChannelList *share) {
    if (!share)
        return NODE_ALONE;
    if (!nodes_params(&settings->table)) {
        notice("the rig has no [nodes] section, so this share is controlled and limited by itself");
        return NODE_ALONE;
    }
    for (size_t i = 0; i < share->count; i++)
        if (share->index[i] == 0)
            return NODE_LEADER;
    return NODE_FOLLOWER;
}

bool nodes_check_reload(const Settings *settings, const Rig *rig, const Settings *old_settings,
                        const Rig *old_rig, Error *error) {
    const Param *now = nodes_params(&settings->table), *then = nodes_params(&old_settings->table);
    bool alike = now && rig_input_count(rig) == rig_input_count(old_rig);
    for (size_t i = 0; alike && i < NODES_PARAM_COUNT; i++)
        alike = param_written_alike(&now[i], &then[i]);
    for (size_t i = ENGINE_LIMITER; alike && i <= ENGINE_LOOKAHEAD; i++)
        alike = engine_params(settings)[i].number == engine_params(old_settings)[i].number;
    return alike || error_set(error, "among several machines, a change to [nodes], the limiter or "
                                     "the number of inputs needs a restart");
}
