# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads plots back: the curves of an SVG's charts, and the pixels of a PNG."""
import ctypes
import re
from xml.etree import ElementTree

import numpy as np


def strokes(path):
    """Yields (points[point, xy], colour as 0 to 255, whether it is dashed) in drawing order."""
    for element in ElementTree.parse(path).iterfind(".//{*}path"):
        style = str(element.attrib)
        if colour := re.search(r"stroke\W+rgb\((.*?)\)", style):
            # Cairo ends a closed path with a move to its start.
            numbers = re.findall(r"-?[\d.]+", element.get("d").partition("Z")[0])
            points = np.array(numbers, float).reshape(-1, 2)
            if matrix := re.search(r"matrix\((.*?)\)", element.get("transform", "")):
                rows = np.array(matrix[1].split(","), float).reshape(3, 2)
                points = points @ rows[:2] + rows[2]
            yield (points, 2.55 * np.array(re.findall(r"[\d.]+", colour[1]), float),
                   "dasharray" in style)


def charts(path):
    """For each chart its curves, as [xy, point] from 0 to 1 across and up its frame."""
    found = []
    for points, _, _ in strokes(path):
        if len(points) == 4 and len(set(points[:, 0])) == len(set(points[:, 1])) == 2:
            corner, size = points.min(0), np.ptp(points, axis=0)
            found.append([])
        elif found and len(points) > 4:
            across, down = ((points - corner) / size).T
            found[-1].append(np.array([across, 1 - down]))
    return found


def read_png(path):
    """pixels[row, column, rgb]"""
    cairo = ctypes.CDLL("libcairo.so.2")
    cairo.cairo_image_surface_create_from_png.restype = ctypes.c_void_p
    cairo.cairo_image_surface_get_data.restype = ctypes.POINTER(ctypes.c_uint8)
    image = ctypes.c_void_p(cairo.cairo_image_surface_create_from_png(bytes(path)))
    assert cairo.cairo_surface_status(image) == 0, f"{path} is not a PNG"
    size = cairo.cairo_image_surface_get_height(image), cairo.cairo_image_surface_get_width(image)
    data = np.ctypeslib.as_array(cairo.cairo_image_surface_get_data(image), (*size, 4))
    pixels = data[:, :, 2::-1].astype(float)
    cairo.cairo_surface_destroy(image)
    return pixels


def share_of_curves_shown(png, svg):
    """Of the points on an SVG's long solid curves, those where the PNG has a curve's colour."""
    pixels = read_png(png)
    scale = pixels.shape[1] / float(ElementTree.parse(svg).getroot().get("viewBox").split()[2])
    curves = [(points, colour) for points, colour, dashed in strokes(svg)
              if len(points) > 50 and not dashed]
    columns, rows = (scale * np.vstack([points for points, _ in curves])).astype(int).T
    under = pixels[rows.clip(0, pixels.shape[0] - 1), columns.clip(0, pixels.shape[1] - 1)]
    colours = np.array([colour for _, colour in curves])
    return np.mean(np.abs(under[:, None] - colours).max(2).min(1) < 30)
