# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a release recorded a wrong result: the right one, which later builds are held to."""

# (release, probe): the record's entries that are replaced.
CORRECTIONS: dict[tuple[str, str], dict] = {
    # Android's legacy angles 30, 20, 10 mean Rz(-30) Ry(-10) Rx(-20) on the phone's axes.
    ("0.1.0", "osc_addresses"): {
        "/orientation": {"ignored": 0,
                         "/phone/quaternion": [0.94371, -0.03813, 0.18931, -0.26854]}},
}
