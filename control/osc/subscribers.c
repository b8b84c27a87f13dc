// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/subscribers.h"

#include "control/osc/pattern.h"
#include "control/osc/tree.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void osc_subscribers_clear(OscSubscribers *subscribers) {
    free(subscribers->writes_told);
    subscribers->writes_told = NULL;
    subscribers->count = 0;
}

bool osc_subscribers_follow(OscSubscribers *subscribers, const ParamTable *table) {
    size_t count = 0;
    for (size_t i = 0; i < table->count; i++)
        count += table->groups[i]->count;
    free(subscribers->writes_told);
    uint32_t *told = subscribers->writes_told = calloc(count + 1, sizeof *told);
    for (size_t i = 0; told && i < table->count; i++)
        for (size_t k = 0; k < table->groups[i]->count; k++)
            *told++ = table->groups[i]->params[k].writes - 1;
    return told != NULL;
}

// The arguments are a pattern and a port, both optional, in either order.
static bool read_wish(const OscRequest *request, OscSubscription *wish) {
    *wish = (OscSubscription){.peer = request->asker, .renewed_s = request->now_s};
    for (size_t i = 0; i < request->message->count && i < 2; i++) {
        const Argument *given = &request->message->arguments[i];
        if (given->text && given->text[0] == '/' && strlen(given->text) < sizeof wish->pattern)
            snprintf(wish->pattern, sizeof wish->pattern, "%s", given->text);
        else if (!given->text && given->number >= 1024 && given->number <= UINT16_MAX)
            wish->peer = osc_peer_at_port(&request->asker, (uint16_t)given->number);
        else
            return error_set(request->error, "it takes an address pattern, such as /voice/*, and "
                                             "a port from 1024 up; both are optional");
    }
    return true;
}

// With no pattern, all of that peer's.
static void cancel(OscSubscribers *subscribers, const OscSubscription *wish) {
    for (size_t i = subscribers->count; i-- > 0;) {
        OscSubscription *held = &subscribers->list[i];
        if (osc_peers_equal(&held->peer, &wish->peer) &&
            (!wish->pattern[0] || strcasecmp(held->pattern, wish->pattern) == 0))
            *held = subscribers->list[--subscribers->count];
    }
}

// Clients that restart come back on new ports, so the longest silent gives way.
static OscSubscription *find_room(OscSubscribers *subscribers) {
    if (subscribers->count < OSC_MAX_SUBSCRIPTIONS)
        return &subscribers->list[subscribers->count++];
    OscSubscription *oldest = subscribers->list;
    for (size_t i = 1; i < subscribers->count; i++)
        if (subscribers->list[i].renewed_s < oldest->renewed_s)
            oldest = &subscribers->list[i];
    return oldest;
}

static bool is_for_refusals(const OscSubscription *subscription) {
    return strcasecmp(subscription->pattern, OSC_REFUSED_ADDRESS) == 0;
}

static bool subscribe(OscSubscribers *subscribers, const OscRequest *request,
                      OscSubscription *wish) {
    if (!wish->pattern[0])
        snprintf(wish->pattern, sizeof wish->pattern, "/*/*");
    const Param *named = param_table_find(request->table, wish->pattern, request->error);
    if (named && named->spec->type == PARAM_ACTION)
        return error_set(request->error, "%s is an action, and has no value", wish->pattern);
    OscRequest query = *request;
    query.message = &(OscMessage){.address = wish->pattern};
    query.asker = wish->peer;
    if (!is_for_refusals(wish) && osc_tree_handle(&query) == OSC_UNKNOWN)
        return error_set(request->error, "%s matches no parameter", wish->pattern);
    wish->hears_whole_host = !osc_peers_equal(&wish->peer, &request->asker);
    cancel(subscribers, wish);
    *find_room(subscribers) = *wish;
    return true;
}

void osc_subscribers_renew(OscSubscribers *subscribers, const OscRequest *request) {
    for (size_t i = 0; i < subscribers->count; i++)
        if (osc_peers_equal(&subscribers->list[i].peer, &request->asker))
            subscribers->list[i].renewed_s = request->now_s;
}

OscOutcome osc_subscribers_handle(OscSubscribers *subscribers, const OscRequest *request) {
    osc_subscribers_renew(subscribers, request);
    const bool joining = strcasecmp(request->message->address, "/osc/subscribe") == 0;
    if (!joining && strcasecmp(request->message->address, "/osc/unsubscribe") != 0)
        return OSC_UNKNOWN;
    OscSubscription wish;
    if (!read_wish(request, &wish))
        return OSC_REFUSED;
    if (joining)
        return osc_outcome(subscribe(subscribers, request, &wish));
    cancel(subscribers, &wish);
    return OSC_TAKEN;
}

static bool hears_refusal(const OscSubscription *subscription, const OscPeer *asker) {
    const OscPeer host = osc_peer_at_port(&subscription->peer, 1),
                  other = osc_peer_at_port(asker, 1);
    return is_for_refusals(subscription) &&
           (subscription->hears_whole_host ? osc_peers_equal(&host, &other)
                                           : osc_peers_equal(&subscription->peer, asker));
}

bool osc_subscribers_want_refusal(const OscSubscribers *subscribers, const OscPeer *asker) {
    for (size_t i = 0; i < subscribers->count; i++)
        if (hears_refusal(&subscribers->list[i], asker))
            return true;
    return false;
}

void osc_subscribers_tell_refusal(const OscSubscribers *subscribers, const OscOutlet *outlet,
                                  const OscPeer *asker, const char *address, const char *reason) {
    for (size_t i = 0; i < subscribers->count; i++)
        if (hears_refusal(&subscribers->list[i], asker))
            osc_send(outlet, &subscribers->list[i].peer, OSC_REFUSED_ADDRESS,
                     (OscValue){.text = address, .second_text = reason});
}

static void tell_change(const OscSubscribers *subscribers, const Param *param,
                        const OscOutlet *outlet) {
    const OscAddress address = osc_address_of(param);
    for (size_t i = 0; i < subscribers->count; i++)
        if (osc_pattern_matches(subscribers->list[i].pattern, address.text))
            osc_send(outlet, &subscribers->list[i].peer, address.text, osc_value_of(param));
}

void osc_subscribers_tell(OscSubscribers *subscribers, const ParamTable *table,
                          const OscOutlet *outlet, double now_s) {
    for (size_t i = subscribers->count; i-- > 0;)
        if (now_s > subscribers->list[i].renewed_s + OSC_LEASE_S)
            subscribers->list[i] = subscribers->list[--subscribers->count];
    uint32_t *told = subscribers->writes_told;
    for (size_t i = 0; told && i < table->count; i++) {
        for (size_t k = 0; k < table->groups[i]->count; k++, told++) {
            const Param *param = &table->groups[i]->params[k];
            if (subscribers->count && *told != param->writes && param->spec->type != PARAM_ACTION)
                tell_change(subscribers, param, outlet);
            *told = param->writes;
        }
    }
}
