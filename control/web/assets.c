// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/assets.h"

#include "dsp/base/memory.h"

#include <string.h>

static const Asset assets[] = {
#include "web_assets.inc"
};

static const struct {
    const char *ending, *media_type;
} media_types[] = {{".html", "text/html; charset=utf-8"},
                   {".css", "text/css; charset=utf-8"},
                   {".js", "text/javascript; charset=utf-8"},
                   {".svg", "image/svg+xml"}};

const Asset *asset_find(const char *name) {
    for (size_t i = 0; i < COUNT_OF(assets); i++)
        if (strcmp(assets[i].name, name) == 0)
            return &assets[i];
    return NULL;
}

const char *asset_media_type(const Asset *asset) {
    for (size_t i = 0; i < COUNT_OF(media_types); i++)
        if (strcmp(strrchr(asset->name, '.'), media_types[i].ending) == 0)
            return media_types[i].media_type;
    return "application/octet-stream";
}
