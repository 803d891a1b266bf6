"""Small synthetic inputs, and checks that many tests share."""

import os
from importlib.util import find_spec

import pytest


def missing(reason):
    """Skip for want of something on this machine; in CI that is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require_module(name):
    if find_spec(name) is None:
        missing(f"{name} is not installed")
