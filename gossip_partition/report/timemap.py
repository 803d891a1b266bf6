"""The travel-time map: bands of minutes as a picture, under the regions' borders."""

from __future__ import annotations

import base64
import struct
import zlib

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from .canvas import MapCanvas
from .colours import TIME_RAMP
from .markup import Markup, tag
from .wording import format_trips

PIXEL = 2  # canvas units
# The widths that a band may have, in minutes.
ROUND_WIDTHS = (
    *(0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 15, 20, 30),
    *(60 * hours for hours in (1, 2, 3, 5, 10, 15, 20, 30, 60)),
)
BANDED_PERCENTILE = 95  # longer times share the last band, so that a few do not widen the rest
MOST_BANDS_IN_SERVICE_TIME = 3  # the others are left for longer times
SPACING_PROBES = 500  # samples whose nearest neighbours tell the spacing of them all
FILL_RADIUS = 1.2  # spacings around a sample: less leaves holes, more colours unreached ground


def choose_band_limits(minutes: Array, service_time: float | None) -> Array:
    """Return round minutes that part the bands. One of them is the service time, if given."""
    limit_count = len(TIME_RAMP) - 1
    ideal_width = float(np.percentile(minutes, BANDED_PERCENTILE)) / limit_count
    if service_time is None:
        widths = np.array(ROUND_WIDTHS)
        misfit = np.abs(np.log(widths / max(ideal_width, widths[0])))
        width = widths[misfit.argmin()]
    else:
        bands_within = round(service_time / max(ideal_width, 1e-9))
        width = service_time / int(np.clip(bands_within, 1, MOST_BANDS_IN_SERVICE_TIME))
    return width * np.arange(1, limit_count + 1)


def describe_bands(limits: Array) -> list[tuple[str, str]]:
    """Return each band's colour and caption."""
    captions = [f"to {text}" for text in format_trips(limits.tolist(), "min")]
    return list(zip(TIME_RAMP, [*captions, "longer"], strict=True))


def render_bands(samples: Array, limits: Array, canvas: MapCanvas) -> Markup:
    """Return an SVG image in which each pixel has the band of the nearest sample.

    `samples` is (n, 3): x and y on an even lattice, and the minutes from there.
    """
    tree = cKDTree(canvas.place_points(samples[:, :2]), balanced_tree=False)
    probes = tree.data[:: tree.n // SPACING_PROBES + 1]
    to_nearest_other, _ = tree.query(probes, k=[2])
    radius = FILL_RADIUS * float(np.median(to_nearest_other))

    rows = int(canvas.height / PIXEL)
    columns = int(canvas.width / PIXEL)
    # A pixel with no sample within the radius gets the index after the last, whose band is 0.
    nearest = tree.query(_pixel_centres(rows, columns), distance_upper_bound=radius)[1]
    band_of_sample = np.append(np.searchsorted(limits, samples[:, 2]) + 1, 0)
    png = _encode_png(band_of_sample[nearest].reshape(rows, columns))
    address = "data:image/png;base64," + base64.b64encode(png).decode()
    return tag("image", width=columns * PIXEL, height=rows * PIXEL, **{"xlink:href": address})


def _pixel_centres(rows: int, columns: int) -> Array:
    """Return (rows × columns, 2) positions on the canvas, row by row."""
    column_and_row = np.indices((rows, columns))[::-1].reshape(2, -1).T
    return (column_and_row + 0.5) * PIXEL


def _encode_png(bands: Array) -> bytes:
    """Return a picture in the ramp's colours, counted from 1. Zero is transparent."""
    height, width = bands.shape
    scanlines = np.pad(bands, ((0, 0), (1, 0))).astype(np.uint8)  # each opens with 0, "no filter"
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0),  # 8 bits, with a palette
        b"PLTE": bytes.fromhex("ffffff" + "".join(colour[1:] for colour in TIME_RAMP)),
        b"tRNS": b"\0",
        b"IDAT": zlib.compress(scanlines.tobytes(), level=9),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in chunks.items()
    )
