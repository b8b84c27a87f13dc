// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/serial_port.h"

#include "dsp/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <grp.h>
#include <libserialport.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <termios.h>
#include <unistd.h>

static speed_t speed_of(int baud) {
    static const struct {
        int baud;
        speed_t speed;
    } speeds[] = {{1200, B1200},       {2400, B2400},      {4800, B4800},     {9600, B9600},
                  {19200, B19200},     {38400, B38400},    {57600, B57600},   {115200, B115200},
                  {230400, B230400},   {460800, B460800},  {500000, B500000}, {921600, B921600},
                  {1000000, B1000000}, {2000000, B2000000}};
    for (size_t i = 0; i < COUNT_OF(speeds); i++)
        if (speeds[i].baud == baud)
            return speeds[i].speed;
    return B0;
}

bool serial_baud_check(int baud, Error *error) {
    return speed_of(baud) != B0 || baud == 31250 || baud == 74880 || baud == 250000 ||
           error_set(error, "%d is not a baud rate; the usual ones are 9600, 57600 and 115200",
                     baud);
}

bool serial_port_explain(const char *path, int cause, Error *error) {
    struct stat status;
    if (cause == ENOENT)
        return error_set(error, "%s is not there; \"hedron track --list\" shows the serial ports",
                         path);
    if (cause == EBUSY)
        return error_set(error,
                         "%s is in use; stop the rig, serial monitor or other program that has "
                         "it, which \"hedron doctor\" names",
                         path);
    if (cause == EISDIR)
        return error_set(error, "%s is a folder; name a port or a file in it", path);
    if (cause != EACCES && cause != EPERM)
        return error_set(error, "cannot open %s: %s", path, strerror(cause));
    if (stat(path, &status) != 0 || !S_ISCHR(status.st_mode))
        return error_set(error, "no permission to read %s; see \"ls -l\" for who has", path);
    if (cause == EPERM) // the file's own permissions give EACCES
        return error_set(error,
                         "a device policy forbids opening %s; under systemd, allow it with "
                         "DeviceAllow in the unit, and restart the service",
                         path);
    const struct group *owners = status.st_gid != 0 ? getgrgid(status.st_gid) : NULL;
    return error_set(error,
                     "no permission to open %s; run \"sudo usermod -aG %s $USER\", then log in "
                     "again. A systemd unit needs that group in SupplementaryGroups",
                     path, owners ? owners->gr_name : "dialout");
}

// These return 0 or an errno value.

static int lock(int descriptor) {
    return flock(descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK ? EBUSY : 0;
}

// libserialport changes settings as it opens, so the lock is tried before. Newer versions take it
// themselves, so it is not kept meanwhile.
static int open_locked(SerialPort *port) {
    const int probe =
        open(sp_get_port_name(port->serial), O_RDWR | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (probe < 0)
        return errno;
    int cause = lock(probe), descriptor = -1;
    flock(probe, LOCK_UN);
    errno = 0;
    if (cause == 0 && (sp_open(port->serial, SP_MODE_READ_WRITE) != SP_OK ||
                       sp_get_port_handle(port->serial, &descriptor) != SP_OK))
        cause = errno ? errno : EINVAL;
    close(probe);
    if (cause == 0)
        cause = lock(descriptor);
    if (cause == 0) {
        port->descriptor = descriptor;
        ioctl(descriptor, TIOCEXCL, NULL); // also keeps out programs that ask for no lock
    }
    return cause;
}

// Opening leaves every setting as the last program had it, so all are set.
static int open_serial(SerialPort *port, int baud) {
    struct sp_port *serial = port->serial;
    port->kind = PORT_SERIAL;
    const int cause = open_locked(port);
    if (cause != 0)
        return cause;
    errno = 0;
    if (sp_set_baudrate(serial, baud) != SP_OK || sp_set_bits(serial, 8) != SP_OK ||
        sp_set_parity(serial, SP_PARITY_NONE) != SP_OK || sp_set_stopbits(serial, 1) != SP_OK ||
        sp_set_flowcontrol(serial, SP_FLOWCONTROL_NONE) != SP_OK)
        return errno ? errno : EINVAL;
    sp_set_dtr(serial, SP_DTR_ON); // a Leonardo or Micro sends nothing without it
    sp_flush(serial, SP_BUF_INPUT);
    return 0;
}

static int make_raw(int descriptor, int baud) {
    struct termios settings;
    if (tcgetattr(descriptor, &settings) != 0)
        return errno;
    cfmakeraw(&settings);
    settings.c_cflag = (settings.c_cflag | CLOCAL | CREAD) & ~(tcflag_t)(CRTSCTS | CSTOPB);
    settings.c_iflag &= ~(tcflag_t)IXOFF;
    if (speed_of(baud) != B0)
        cfsetspeed(&settings, speed_of(baud));
    return tcsetattr(descriptor, TCSANOW, &settings) == 0 ? 0 : errno;
}

static int open_plain(SerialPort *port, const char *path, const struct stat *status, int baud) {
    enum { OSS_MAJOR = 14, ALSA_MAJOR = 116 };
    const mode_t mode = status->st_mode;
    const int access = S_ISCHR(mode) ? O_RDWR : O_RDONLY;
    port->descriptor = open(path, access | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (port->descriptor < 0)
        return errno;
    if (isatty(port->descriptor)) {
        port->kind = PORT_TERMINAL;
        const int cause = lock(port->descriptor);
        return cause != 0 ? cause : make_raw(port->descriptor, baud);
    }
    if (S_ISCHR(mode)) {
        const unsigned driver = major(status->st_rdev);
        port->kind = driver == ALSA_MAJOR || driver == OSS_MAJOR ? PORT_MIDI : PORT_DEVICE;
        return 0;
    }
    port->kind = S_ISREG(mode) ? PORT_FILE : PORT_PIPE;
    return port->kind == PORT_PIPE ? lock(port->descriptor) : 0;
}

static int open_any(SerialPort *port, const char *path, int baud) {
    struct stat status;
    if (strcmp(path, "-") == 0) {
        port->kind = PORT_PIPE;
        port->descriptor = fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
        return port->descriptor < 0 ? errno : 0;
    }
    if (stat(path, &status) != 0)
        return errno;
    if (S_ISDIR(status.st_mode))
        return EISDIR;
    char device[PATH_MAX]; // libserialport does not follow links
    if (S_ISCHR(status.st_mode) && realpath(path, device) &&
        sp_get_port_by_name(device, &port->serial) == SP_OK)
        return open_serial(port, baud);
    port->serial = NULL;
    return open_plain(port, path, &status, baud);
}

bool serial_port_open(SerialPort *port, const char *path, int baud, int *cause, Error *error) {
    *port = (SerialPort){.descriptor = -1};
    *cause = open_any(port, path, baud);
    if (*cause == 0)
        return true;
    serial_port_close(port);
    return serial_port_explain(path, *cause, error);
}

void serial_port_close(SerialPort *port) {
    if (port->serial) {
        if (port->descriptor >= 0) {               // else it may be another program's
            sp_flush(port->serial, SP_BUF_OUTPUT); // or closing waits for it to drain
            sp_set_dtr(port->serial, SP_DTR_OFF);  // newer libserialport clears HUPCL
            ioctl(port->descriptor, TIOCNXCL, NULL);
        }
        sp_close(port->serial);
        sp_free_port(port->serial);
    } else if (port->descriptor >= 0) {
        close(port->descriptor);
    }
    *port = (SerialPort){.descriptor = -1};
}

bool serial_port_is_at(const SerialPort *port, const char *path) {
    struct stat opened, named;
    return strcmp(path, "-") == 0 ||
           (fstat(port->descriptor, &opened) == 0 && stat(path, &named) == 0 &&
            opened.st_dev == named.st_dev && opened.st_ino == named.st_ino);
}

// libserialport reads nothing from an idle port and from an unplugged one alike; poll tells which.
bool serial_port_read(SerialPort *port, void *data, size_t room, size_t *bytes) {
    struct pollfd polled = {.fd = port->descriptor, .events = POLLIN};
    *bytes = 0;
    if (poll(&polled, 1, 0) <= 0)
        return true;
    errno = 0;
    const ssize_t count = port->serial ? sp_nonblocking_read(port->serial, data, room)
                                       : read(port->descriptor, data, room);
    if (count > 0) {
        *bytes = (size_t)count;
        return true;
    }
    return polled.revents == POLLIN && (errno == EAGAIN || errno == EINTR);
}

void serial_port_write(SerialPort *port, const void *data, size_t bytes) {
    if (port->serial) {
        sp_nonblocking_write(port->serial, data, bytes);
    } else if (port->kind != PORT_PIPE && port->kind != PORT_FILE) {
        const ssize_t written = write(port->descriptor, data, bytes);
        (void)written; // greetings are repeated until they work
    }
}

static void print_stable_name(FILE *stream, const char *device) {
    glob_t links = {0};
    glob("/dev/serial/by-id/*", 0, NULL, &links);
    for (size_t i = 0; i < links.gl_pathc; i++) {
        char target[PATH_MAX];
        if (realpath(links.gl_pathv[i], target) && strcmp(target, device) == 0)
            fprintf(stream, "\t%s", links.gl_pathv[i]);
    }
    globfree(&links);
}

size_t serial_ports_print(FILE *stream) {
    struct sp_port **ports = NULL;
    if (sp_list_ports(&ports) != SP_OK)
        return 0;
    size_t count = 0;
    for (; ports[count]; count++) {
        const char *device = sp_get_port_name(ports[count]);
        const char *description = sp_get_port_description(ports[count]);
        fprintf(stream, "%s\t%s", device, description ? description : "");
        print_stable_name(stream, device);
        fputs(access(device, R_OK | W_OK) == 0 || errno != EACCES ? "\n" : "\t(no permission)\n",
              stream);
    }
    sp_free_port_list(ports);
    return count;
}
