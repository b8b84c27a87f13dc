# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes small SOFA files, with netCDF as their makers do."""
import netCDF4
import numpy as np


def write_sofa(path, responses, order="MRN", rate=48000, convention="GeneralFIR", data_type="FIR",
               name="Data.IR", format="NETCDF4", attributes=None, storage=None, **variables):
    """`order` names the axes of `responses`. A variable is (axes, values), then perhaps its type
    and units, with _ for the dot in its name. `storage` goes to netCDF's createVariable."""
    sizes = {"I": 1, "C": 3, "E": 1, **dict(zip(order, np.shape(responses)))}
    variables = {
        name: (order, responses),
        "Data_SamplingRate": ("I", rate),
        "Data_Delay": ("IR", 0),
        "ListenerPosition": ("IC", 0, "cartesian"),
        "ListenerView": ("IC", [1, 0, 0], "cartesian"),
        "ListenerUp": ("IC", [0, 0, 1]),
        "ReceiverPosition": ("RCI", 0, "cartesian"),
        "SourcePosition": ("MC", [0, 0, 1], "spherical"),
        "EmitterPosition": ("ECI", 0, "cartesian"),
        **variables}
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.setncatts({"Conventions": "SOFA", "Version": "1.0", "SOFAConventions": convention,
                        "SOFAConventionsVersion": "1.0", "DataType": data_type,
                        "RoomType": "free field", "APIName": "test", "APIVersion": "1",
                        "Title": "test", "License": "none", "Organization": "none",
                        **(attributes or {})})
        for axis, size in sizes.items():
            file.createDimension(axis, size)
        for key, (axes, values, *kind) in variables.items():
            variable = file.createVariable(key.replace("_", "."), dimensions=tuple(axes),
                                           **{"datatype": "f8", "zlib": True, **(storage or {})})
            variable[:] = np.broadcast_to(values, variable.shape)
            if kind:
                variable.Type = kind[0]
            if kind[1:]:
                variable.Units = kind[1]
    return path
