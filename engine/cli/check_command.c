// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/text/json_file.h"
#include "control/lists.h"
#include "dsp/base/log.h"
#include "engine/cli/command.h"
#include "engine/offline/rehearsal.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static double number_at(const json_t *object, const char *key) {
    return json_number_value(json_object_get(object, key));
}

typedef struct {
    char text[200];
} Label;

static Label channels_label(const json_t *numbers) {
    ChannelList channels = {.count = json_array_size(numbers)};
    for (size_t i = 0; i < channels.count; i++)
        channels.index[i] = (uint16_t)(json_integer_value(json_array_get(numbers, i)) - 1);
    Label label;
    list_format_channels(&channels, label.text, 120);
    return label;
}

static void print_channels(const char *label, const json_t *numbers) {
    if (json_array_size(numbers) > 0)
        printf("  %-22s %s\n", label, channels_label(numbers).text);
}

// The channels of a link are those of the ports, where it has an end there, or else its source's.
static void print_link(const json_t *link) {
    const char *from = json_string_value(json_object_get(link, "from"));
    const char *to = json_string_value(json_object_get(link, "to"));
    const Label channels = channels_label(json_object_get(link, "channels"));
    if (from[0] == '[')
        printf("  %s %s -> %s\n", from[1] == 'i' ? "in" : "out", channels.text, to);
    else if (to[0] == '[')
        printf("  %s -> %s %s\n", from, to[1] == 'i' ? "in" : "out", channels.text);
    else
        printf("  %s -> %s  (%s)\n", from, to, channels.text);
}

// What fits on a line; the rest is in the JSON.
static void print_fact(const char *key, const json_t *value) {
    char *text = json_dumps(value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(5));
    if (json_is_string(value))
        printf("  %-22s %s\n", key, json_string_value(value));
    else if (text && strlen(text) <= 54)
        printf("  %-22s %s\n", key, text);
    else if (json_is_array(value))
        printf("  %-22s %zu\n", key, json_array_size(value));
    free(text);
}

static void print_section(const char *name, json_t *section, double rate_hz) {
    const char *type = json_string_value(json_object_get(section, "type")), *key = NULL;
    const bool named = strcmp(type, name) != 0;
    printf("\n[%s%s%s]\n", type, named ? " " : "", named ? name : "");
    json_t *value = NULL;
    json_object_foreach(section, key, value) {
        const double number = json_number_value(value);
        if (strcmp(key, "inputs") == 0 || strcmp(key, "outputs") == 0) {
            print_channels(key, value);
        } else if (strcmp(key, "delay_frames") == 0 || strcmp(key, "tail_frames") == 0) {
            if (number > 0)
                printf("  %-22.*s %.0f frames, %.1f ms\n", (int)strcspn(key, "_"), key, number,
                       1000 * number / rate_hz);
        } else if (strcmp(key, "type") != 0 && strcmp(key, "memory_bytes") != 0) {
            print_fact(key, value);
        }
    }
}

static void print_description(const char *path, const json_t *rig) {
    const double rate_hz = number_at(rig, "rate");
    printf("%s is valid at %.0f Hz with a period of %.0f\n", path, rate_hz,
           number_at(rig, "period"));
    printf("  %-22s %.0f\n", "inputs", number_at(rig, "inputs"));
    printf("  %-22s %.0f\n", "outputs", number_at(rig, "outputs"));
    printf("  %-22s %.0f frames, %.1f ms beyond JACK's own\n", "latency",
           number_at(rig, "latency_frames"), 1000 * number_at(rig, "latency_s"));
    printf("  %-22s %.1f MB\n", "memory", number_at(rig, "memory_bytes") / 1e6);
    printf("  %-22s %s\n", "limiter", json_is_true(json_object_get(rig, "limiter")) ? "on" : "off");
    print_fact("kernel", json_object_get(rig, "kernel"));
    puts("\nsignal flow");
    for (size_t i = 0; i < json_array_size(json_object_get(rig, "flow")); i++)
        print_link(json_array_get(json_object_get(rig, "flow"), i));

    const char *name = NULL;
    json_t *section = NULL;
    json_object_foreach(json_object_get(rig, "sections"), name, section) {
        if (json_object_size(section) > 1)
            print_section(name, section, rate_hz);
    }
}

static int run(const Call *call) {
    size_t rate_hz = 48000, period_frames = 256;
    if (!call_count(call, "rate", MIN_RATE_HZ, MAX_RATE_HZ, &rate_hz) ||
        !call_count(call, "period", MIN_PERIOD_FRAMES, MAX_PERIOD_FRAMES, &period_frames))
        return EXIT_WRONG_CALL;
    Error error = {0};
    const RigSource source = call_rig(call, call->operands[0]);
    Offline *offline = offline_open(&source, (double)rate_hz, period_frames, &error);
    if (!offline)
        return call_failed(&error);
    json_t *description = rig_describe(offline_rig(offline));
    const bool rehearsed = rehearse(offline, call_option(call, "script"), &error);
    offline_close(offline);
    if (!rehearsed) {
        json_decref(description);
        return call_failed(&error);
    }
    if (!description) {
        error_write(&error, "out of memory");
        return call_failed(&error);
    }
    if (call_option(call, "json"))
        json_print(json_incref(description), 12);
    else
        print_description(source.path, description);
    fflush(stdout);
    const json_t *warnings = json_object_get(description, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++)
        notice("warning: %s", json_string_value(json_array_get(warnings, i)));
    json_decref(description);
    return EXIT_SUCCESS;
}

const Command check_command = {
    .name = "check",
    .operands = "RIG",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Validate a rig and describe it: signal flow, latency, memory",
    .options = (const Option[]){{"json", NULL, "Print it all as JSON", 0},
                                {"rate", "HZ", "The sample rate to build it for (48000)", 0},
                                {"period", "N", "The period to build it for (256)", 0},
                                {"script", "FILE", "Check this script against it too", 0},
                                OPTION_SET,
                                {0}},
    .examples = "hedron check ball.ini\n"
                "hedron check ball.ini --json --period 128 --set engine.frame=4800",
    .run = run,
};
