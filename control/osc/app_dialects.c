// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/app_dialects.h"

#include "control/osc/pattern.h"
#include "dsp/base/memory.h"
#include "hw/axes.h"

#include <string.h>

#define LEAD_S 0.5

const char *const orientation_unit_names[] = {"none", "degrees", "radians", NULL};

typedef struct {
    OscApps *apps;
    size_t count, part; // of the numbers; which angle or component comes first
    double numbers[5];
} Sent;

struct Dialect {
    const char *address; // a pattern
    size_t fewest, most, part;
    int rank; // above 0 where one app sends rival addresses; 1 is the best
    Quaternion (*orientation)(const Sent *sent);
};

static void keep_angles(OscRotator *rotator, const Sent *sent) {
    for (size_t i = 0; i < sent->count; i++)
        rotator->ypr_deg[sent->part + i] = sent->numbers[i];
    rotator->last_was_quaternion = false;
}

static void keep_quaternion(OscRotator *rotator, const Sent *sent) {
    const double *q = rotator->wxyz;
    if (q[0] == 0 && q[1] == 0 && q[2] == 0 && q[3] == 0 && !rotator->last_was_quaternion)
        rotator->wxyz[0] = 1;
    for (size_t i = 0; i < sent->count; i++)
        rotator->wxyz[sent->part + i] = sent->numbers[i];
    rotator->last_was_quaternion = true;
}

// IEM and SPARTA both count pitch downward.
static Quaternion rotation_of(const OscRotator *rotator) {
    if (rotator->last_was_quaternion) {
        const Quaternion q = quaternion_from_wxyz(rotator->wxyz);
        return rotator->inverted[3] >= 0.5 ? quaternion_inverse(q) : q;
    }
    double angles_deg[3];
    for (size_t i = 0; i < 3; i++)
        angles_deg[i] = rotator->inverted[i] >= 0.5 ? -rotator->ypr_deg[i] : rotator->ypr_deg[i];
    return quaternion_from_degrees(angles_deg[0], -angles_deg[1], angles_deg[2]);
}

// SceneRotator is told how to turn the scene, which is the inverse of how the head turned.
static Quaternion iem_head(const OscApps *apps) {
    return quaternion_inverse(rotation_of(&apps->iem));
}

static Quaternion iem_angles(const Sent *sent) {
    keep_angles(&sent->apps->iem, sent);
    return iem_head(sent->apps);
}

static Quaternion iem_quaternion(const Sent *sent) {
    keep_quaternion(&sent->apps->iem, sent);
    return iem_head(sent->apps);
}

static Quaternion iem_switch(const Sent *sent) {
    sent->apps->iem.inverted[sent->part] = sent->numbers[0];
    return iem_head(sent->apps);
}

static Quaternion sparta_angles(const Sent *sent) {
    keep_angles(&sent->apps->sparta, sent);
    return rotation_of(&sent->apps->sparta);
}

// Head trackers send SPARTA the same inverse quaternion as SceneRotator.
static Quaternion sparta_quaternion(const Sent *sent) {
    keep_quaternion(&sent->apps->sparta, sent);
    return quaternion_inverse(rotation_of(&sent->apps->sparta));
}

static Quaternion adm_listener(const Sent *sent) {
    const double *n = sent->numbers;
    return quaternion_from_degrees(clamp(n[0], -180, 180), clamp(n[1], -90, 90),
                                   clamp(n[2], -180, 180));
}

// x y z, then w unless an older Android left it out.
static Quaternion phone_xyzw(const Sent *sent) {
    const double *n = sent->numbers;
    const double w =
        sent->count > 3 ? n[3] : sqrt(fmax(1 - n[0] * n[0] - n[1] * n[1] - n[2] * n[2], 0));
    return quaternion_from_right_front_up((Quaternion){w, n[0], n[1], n[2]});
}

static Quaternion phone_wxyz(const Sent *sent) {
    return quaternion_from_right_front_up(quaternion_from_wxyz(sent->numbers));
}

// Clockwise, and top down. Android's legacy sensor rolls first and then pitches, where its
// replacement pitches first, and the two differ in the sign of roll.
static Quaternion android_orientation(const Sent *sent) {
    const double *n = sent->numbers;
    if (sent->apps->orientation_unit == ORIENTATION_RADIANS)
        return quaternion_from_radians(-n[0], -n[1], n[2]);
    return quaternion_multiply(quaternion_from_degrees(-n[0], 0, -n[2]),
                               quaternion_from_degrees(0, -n[1], 0));
}

static Quaternion gyrosc_attitude(const Sent *sent) {
    return quaternion_from_radians(sent->numbers[2], sent->numbers[0], sent->numbers[1]);
}

static const Dialect dialects[] = {
    {"/adm/lis/ypr", 3, 3, 0, 0, adm_listener},
    {"/SceneRotator/ypr", 3, 3, 0, 0, iem_angles},
    {"/SceneRotator/yaw", 1, 1, 0, 0, iem_angles},
    {"/SceneRotator/pitch", 1, 1, 1, 0, iem_angles},
    {"/SceneRotator/roll", 1, 1, 2, 0, iem_angles},
    {"/SceneRotator/quaternions", 4, 4, 0, 0, iem_quaternion},
    {"/SceneRotator/qw", 1, 1, 0, 0, iem_quaternion},
    {"/SceneRotator/qx", 1, 1, 1, 0, iem_quaternion},
    {"/SceneRotator/qy", 1, 1, 2, 0, iem_quaternion},
    {"/SceneRotator/qz", 1, 1, 3, 0, iem_quaternion},
    {"/SceneRotator/invertYaw", 1, 1, 0, 0, iem_switch},
    {"/SceneRotator/invertPitch", 1, 1, 1, 0, iem_switch},
    {"/SceneRotator/invertRoll", 1, 1, 2, 0, iem_switch},
    {"/SceneRotator/invertQuaternion", 1, 1, 3, 0, iem_switch},
    {"/ypr", 3, 3, 0, 0, sparta_angles},
    {"/yaw", 1, 1, 0, 0, sparta_angles},
    {"/pitch", 1, 1, 1, 0, sparta_angles},
    {"/roll", 1, 1, 2, 0, sparta_angles},
    {"/quaternion", 4, 4, 0, 0, sparta_quaternion},
    {"/qw", 1, 1, 0, 0, sparta_quaternion},
    {"/qx", 1, 1, 1, 0, sparta_quaternion},
    {"/qy", 1, 1, 2, 0, sparta_quaternion},
    {"/qz", 1, 1, 3, 0, sparta_quaternion},
    {"/gamerotationvector", 3, 5, 0, 1, phone_xyzw},
    {"/rotationvector", 3, 5, 0, 2, phone_xyzw},
    {"/georotationvector", 3, 5, 0, 3, phone_xyzw},
    {"/orientation", 3, 3, 0, 4, android_orientation},
    {"/ZIGSIM/*/quaternion", 4, 4, 0, 0, phone_xyzw},
    {"/*/quaternion", 4, 4, 0, 0, phone_xyzw},
    {"/gyrosc/gyro", 3, 3, 0, 1, gyrosc_attitude},
    {"/gyrosc/quat", 4, 4, 0, 2, phone_wxyz},
};

const Dialect *osc_dialect_find(const char *address, bool takes_any_tag) {
    const char *last_part = strrchr(address, '/');
    const bool is_tagged = takes_any_tag && strchr(address + 1, '/') == last_part;
    for (const Dialect *dialect = dialects; dialect < dialects + COUNT_OF(dialects); dialect++) {
        static const char gyrosc[] = "/gyrosc";
        if (osc_pattern_matches(dialect->address, address) ||
            (is_tagged && strncmp(dialect->address, gyrosc, strlen(gyrosc)) == 0 &&
             strcasecmp(dialect->address + strlen(gyrosc), last_part) == 0))
            return dialect;
    }
    return NULL;
}

static bool is_outranked(OscApps *apps, int rank, double now_s) {
    if (rank == 0)
        return false;
    if (rank > apps->leading_rank && now_s < apps->leads_until_s)
        return true;
    apps->leading_rank = rank;
    apps->leads_until_s = now_s + LEAD_S;
    return false;
}

bool osc_dialect_is_adm_listener(const Dialect *dialect) {
    return dialect->orientation == adm_listener;
}

bool osc_dialect_read(OscApps *apps, const OscRequest *request, const Dialect *dialect,
                      Quaternion *orientation) {
    if (dialect->orientation == android_orientation &&
        apps->orientation_unit == ORIENTATION_IGNORED)
        return error_set(request->error, "its unit differs between phones; send the rotation "
                                         "vector instead, or set orientation_unit in [osc]");
    Sent sent = {apps, request->message->count, dialect->part, {0}};
    if (!osc_numbers(request, dialect->fewest, dialect->most, sent.numbers))
        return false;
    if (is_outranked(apps, dialect->rank, request->now_s))
        return error_set(request->error, "a better sensor of the same phone is steering");
    *orientation = dialect->orientation(&sent);
    return true;
}
