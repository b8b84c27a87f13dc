// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/port_rivals.h"

#include "dsp/base/memory.h"

#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define BRLTTY_CURE                                                                                \
    "unless you use a braille display, run \"sudo apt remove brltty\" and plug it in again"
#define MODEM_MANAGER_CURE                                                                         \
    "install 70-hedron-sensor.rules and plug it in again, or run \"sudo systemctl disable --now "  \
    "ModemManager\""

typedef struct {
    char text[64];
} Word;

// Empty where there is no such file.
static Word first_line(const char *folder, const char *name) {
    Word line = {0};
    char path[PATH_MAX];
    FILE *file =
        snprintf(path, sizeof path, "%s/%s", folder, name) < PATH_MAX ? fopen(path, "re") : NULL;
    if (!file)
        return line;
    if (!fgets(line.text, sizeof line.text, file))
        line.text[0] = '\0';
    fclose(file);
    line.text[strcspn(line.text, "\n")] = '\0';
    return line;
}

static bool is_running(const char *program) {
    glob_t processes = {0};
    glob("/proc/[0-9]*", GLOB_NOSORT, NULL, &processes);
    bool found = false;
    for (size_t i = 0; i < processes.gl_pathc && !found; i++)
        found = strcmp(first_line(processes.gl_pathv[i], "comm").text, program) == 0;
    globfree(&processes);
    return found;
}

static bool has_open(const char *process, const char *device) {
    char pattern[64];
    snprintf(pattern, sizeof pattern, "%s/fd/*", process);
    glob_t links = {0};
    glob(pattern, GLOB_NOSORT, NULL, &links);
    bool found = false;
    for (size_t i = 0; i < links.gl_pathc && !found; i++) {
        char target[PATH_MAX] = {0};
        found = readlink(links.gl_pathv[i], target, sizeof target - 1) > 0 &&
                strcmp(target, device) == 0;
    }
    globfree(&links);
    return found;
}

static const char *cure_for(const char *program) {
    return strcmp(program, "brltty") == 0         ? BRLTTY_CURE
           : strcmp(program, "ModemManager") == 0 ? MODEM_MANAGER_CURE
                                                  : NULL;
}

// Whatever feeds a pseudo-terminal may well have it open, so there only known rivals count.
static bool has_no_holder(const char *path, const char *device, Error *error) {
    const bool is_pseudo = strncmp(device, "/dev/pts/", strlen("/dev/pts/")) == 0;
    glob_t processes = {0};
    glob("/proc/[0-9]*", GLOB_NOSORT, NULL, &processes);
    bool is_free = true;
    for (size_t i = 0; i < processes.gl_pathc && is_free; i++) {
        const char *process = processes.gl_pathv[i];
        const Word program = first_line(process, "comm");
        const char *cure = cure_for(program.text);
        if ((cure || !is_pseudo || strcmp(program.text, "hedron") == 0) &&
            has_open(process, device))
            is_free = error_set(error, "%s is in use by %s (process %s): %s", path, program.text,
                                strrchr(process, '/') + 1,
                                cure ? cure : "stop that before you start another reader");
    }
    globfree(&processes);
    return is_free;
}

static bool udev_offers_as_modem(dev_t device) {
    char path[64], line[256];
    snprintf(path, sizeof path, "/run/udev/data/c%u:%u", major(device), minor(device));
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    bool is_candidate = false, is_ignored = false;
    while (fgets(line, sizeof line, file)) {
        is_candidate |= strstr(line, "ID_MM_CANDIDATE=1") != NULL;
        is_ignored |= strstr(line, "ID_MM_DEVICE_IGNORE=1") || strstr(line, "ID_MM_PORT_IGNORE=1");
    }
    fclose(file);
    return is_candidate && !is_ignored;
}

bool port_is_left_alone(const char *path, Error *error) {
    char device[PATH_MAX];
    struct stat status;
    if (!realpath(path, device) || stat(device, &status) != 0 || !S_ISCHR(status.st_mode))
        return true;
    return has_no_holder(path, device, error) &&
           (!udev_offers_as_modem(status.st_rdev) || !is_running("ModemManager") ||
            error_set(error,
                      "ModemManager may hold %s, to see if it is a modem: " MODEM_MANAGER_CURE,
                      path));
}

static bool is_serial_adapter(const char *usb_device) {
    static const char *const chips[][2] = {
        {"1a86", "7523"}, {"0403", "6001"}, {"10c4", "ea60"}}; // CH340, FT232, CP210x
    for (size_t i = 0; i < COUNT_OF(chips); i++)
        if (strcmp(first_line(usb_device, "idVendor").text, chips[i][0]) == 0 &&
            strcmp(first_line(usb_device, "idProduct").text, chips[i][1]) == 0)
            return true;
    return false;
}

static bool has_port(const char *usb_device) {
    char pattern[PATH_MAX];
    snprintf(pattern, sizeof pattern, "%s/*/ttyUSB*", usb_device);
    glob_t ports = {0};
    const bool found = glob(pattern, GLOB_NOSORT, NULL, &ports) == 0;
    globfree(&ports);
    return found;
}

bool usb_adapters_are_left_alone(Error *error) {
    glob_t devices = {0};
    glob("/sys/bus/usb/devices/*", GLOB_NOSORT, NULL, &devices);
    bool lacks_port = false;
    for (size_t i = 0; i < devices.gl_pathc; i++)
        lacks_port |= is_serial_adapter(devices.gl_pathv[i]) && !has_port(devices.gl_pathv[i]);
    globfree(&devices);
    return !lacks_port || !is_running("brltty") ||
           error_set(error, "a USB serial adapter has no port, and brltty, which takes such "
                            "adapters, is running: " BRLTTY_CURE);
}
