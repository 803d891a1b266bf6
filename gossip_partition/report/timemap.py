"""The travel-time map: bands of minutes as a picture, under the regions' borders."""

from __future__ import annotations

import base64
import struct
import zlib

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from .colours import TIME_RAMP
from .markup import Markup, tag
from .scene import Page
from .wording import minutes

PIXEL = 2  # page units
ROUND_MINUTES = (1, 2, 3, 5, 10, 15, 20, 30, 60)  # and these again in hours


def band_limits(times: Array, within: float | None) -> Array:
    """Return round minutes that part the bands. One of them is the service time, if given."""
    parts = len(TIME_RAMP) - 1
    wanted = float(np.percentile(times, 95)) / parts
    if within is None:
        steps = np.r_[0.1, 0.2, 0.5, ROUND_MINUTES, np.multiply(ROUND_MINUTES[1:], 60)]
        step = steps[np.abs(np.log(steps / max(wanted, 0.1))).argmin()]
    else:
        step = within / int(np.clip(round(within / max(wanted, 1e-9)), 1, 3))
    return step * np.arange(1, parts + 1)


def band_key(limits: Array) -> list[tuple[str, str]]:
    """Return each band's colour and caption."""
    captions = [f"to {minutes(limit)}" for limit in limits]
    return list(zip(TIME_RAMP, [*captions, "longer"], strict=True))


def time_picture(times: Array, limits: Array, page: Page) -> Markup:
    """Return an SVG image in which each pixel has the band of the nearest sample."""
    tree = cKDTree(page.place(times[:, :2]), balanced_tree=False)
    spacing = tree.query(tree.data[:: tree.n // 500 + 1], [2])[0]
    rows, columns = int(page.height / PIXEL), int(page.width / PIXEL)
    pixels = (np.indices((rows, columns))[::-1].reshape(2, -1).T + 0.5) * PIXEL
    sample = tree.query(pixels, distance_upper_bound=1.2 * float(np.median(spacing)))[1]
    bands = np.append(np.searchsorted(limits, times[:, 2]) + 1, 0)[sample].reshape(rows, columns)
    address = "data:image/png;base64," + base64.b64encode(_png(bands)).decode()
    return tag("image", width=columns * PIXEL, height=rows * PIXEL, **{"xlink:href": address})


def _png(bands: Array) -> bytes:
    """Return a picture in the ramp's colours, counted from 1. Zero is clear."""
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", *bands.shape[::-1], 8, 3, 0, 0, 0),
        b"PLTE": bytes.fromhex("ffffff" + "".join(colour[1:] for colour in TIME_RAMP)),
        b"tRNS": b"\0",
        b"IDAT": zlib.compress(np.pad(bands, ((0, 0), (1, 0))).astype(np.uint8).tobytes(), 9),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in chunks.items()
    )
