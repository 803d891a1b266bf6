"""One way to catch GDAL's failures, whichever way QGIS or another plugin has set it up."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from osgeo import gdal

from ...gossip_partition.errors import InputError


@contextmanager
def explain_gdal_errors(failure: str, remedy: str = "") -> Iterator[None]:
    """Raise `InputError` if GDAL fails within the block. Settings of other threads are untouched.

    Before GDAL 3.7 exceptions can only be turned on for the whole process, so there a call that
    fails returns None or a code, which the block passes through `require_success`.
    """
    with gdal.ExceptionMgr() if hasattr(gdal, "ExceptionMgr") else nullcontext():
        gdal.ErrorReset()
        try:
            yield
        except RuntimeError as error:
            cause = str(error).rstrip(".")
            raise InputError(f"{failure}: {cause}. {remedy}".strip()) from error


def require_success(ok: object) -> None:
    """Raise GDAL's last error unless `ok` is true."""
    if not ok:
        raise RuntimeError(gdal.GetLastErrorMsg() or "GDAL gave no reason")
