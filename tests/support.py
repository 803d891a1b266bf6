"""Small synthetic inputs, and checks that many tests share."""

import os

import pytest


def missing(reason):
    """Skip for want of something on this machine; in CI that is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
