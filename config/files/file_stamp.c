// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/files/file_stamp.h"

#include <sys/stat.h>
#include <unistd.h>

enum { PIECES = 16, PIECE_BYTES = 4096 };

static uint64_t digest_of(int descriptor, off_t file_bytes) {
    uint64_t digest = 0xcbf29ce484222325; // FNV-1a
    for (off_t i = 0; i < PIECES; i++) {
        unsigned char piece[PIECE_BYTES];
        const ssize_t bytes = pread(descriptor, piece, sizeof piece, file_bytes / PIECES * i);
        for (ssize_t k = 0; k < bytes; k++)
            digest = (digest ^ piece[k]) * 0x100000001b3;
    }
    return digest;
}

FileStamp file_stamp_take(int descriptor) {
    struct stat status;
    if (fstat(descriptor, &status) != 0 || !S_ISREG(status.st_mode))
        return (FileStamp){0};
    return (FileStamp){status.st_size, status.st_ctim, digest_of(descriptor, status.st_size)};
}

bool file_stamp_holds(FileStamp *stamp, int descriptor) {
    struct stat status;
    if (fstat(descriptor, &status) != 0 || !S_ISREG(status.st_mode))
        return stamp->bytes == 0;
    if (status.st_size != stamp->bytes)
        return false;
    if (status.st_ctim.tv_sec == stamp->changed.tv_sec &&
        status.st_ctim.tv_nsec == stamp->changed.tv_nsec)
        return true;
    if (digest_of(descriptor, status.st_size) != stamp->digest)
        return false;
    stamp->changed = status.st_ctim;
    return true;
}
