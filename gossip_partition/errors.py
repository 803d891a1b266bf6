"""The ways in which a run ends early."""

OUT_OF_MEMORY = "Memory ran out: use a smaller input or fewer regions."


class InputError(ValueError):
    """An input cannot be used. The message names the input, the cause and the remedy."""


class Cancelled(Exception):
    """The user stopped the run."""


class LimitsError(InputError):
    """The limits cannot be met with this number of regions, though they may be with another."""
