// SPDX-License-Identifier: GPL-3.0-or-later
// fconvolver 1.1.0 opens files with an SF_INFO that it has not cleared. About once in a thousand
// runs what lies there names the raw format, and its output is silence. This clears it.
#include <dlfcn.h>
#include <sndfile.h>
#include <string.h>

SNDFILE *sf_open(const char *path, int mode, SF_INFO *sfinfo) {
    SNDFILE *(*real_open)(const char *, int, SF_INFO *) = NULL;
    void *address = dlsym(RTLD_NEXT, "sf_open");
    memcpy(&real_open, &address, sizeof address);
    if (mode == SFM_READ)
        *sfinfo = (SF_INFO){0};
    return real_open(path, mode, sfinfo);
}
