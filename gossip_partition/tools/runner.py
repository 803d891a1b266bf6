"""What every run has in common: checked settings before, the `run` table after."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from importlib import import_module
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..inputs.customers import with_territory
from ..inputs.densities import with_counts
from ..model.data import Geodesy, Layer, Outcome
from ..naming import name_option
from ..results.colours import ensure_colours
from ..specs.common import ASSUME_CRS, TITLE, WORDING
from ..specs.model import NUMBER_KINDS, Kind, Option, Tool
from ..version import FORMAT, VERSION


def run(tool: Tool, values: Mapping[str, Any], geodesy: Geodesy, feedback: Feedback) -> Outcome:
    """Check `values` (by option name; None or absent means the default) and run `tool`."""
    if any(option.or_demand for option in tool.options):
        values = with_territory(dict(values), geodesy, feedback)
    values = with_counts(dict(values), geodesy, feedback)
    settings = {
        option.name: check_option(option, values.get(option.name)) for option in tool.options
    }
    if WORDING.name in settings:
        settings[WORDING.name] = settings[WORDING.name] or _inherit_wording(settings.get("input"))
    module = import_module(f".{tool.name}", __package__)
    passed = [option.name for option in tool.options if _is_passed_to_tool(option)]
    options = module.Options(**{name: settings[name] for name in passed})
    outcome: Outcome = module.run(options, geodesy, feedback)
    if outcome.summary.get("converged") is False:
        feedback.warn(f"The run stopped before converging: {outcome.summary['stopped']}.")
    ensure_colours(outcome)
    outcome.tool = tool.name
    outcome.geodesy = geodesy
    outcome.settings = {name: _to_json_value(value) for name, value in settings.items()}
    outcome.warnings = list(feedback.warnings)
    outcome.layers["run"] = run_table(outcome)
    feedback.progress(1)
    return outcome


def _inherit_wording(regions: Layer | None) -> str:
    """Return the wording of the stored result that a run starts from, or else the default."""
    stored = None if regions is None else regions.made_with.get(WORDING.name)
    return str(stored if stored in dict(WORDING.choices) else WORDING.default)


def _is_passed_to_tool(option: Option) -> bool:
    """Bands and the assumed CRS were applied in reading. Title and wording are only recorded."""
    not_passed = (ASSUME_CRS.name, TITLE.name, WORDING.name)
    return option.kind is not Kind.BAND and option.name not in not_passed


def check_option(option: Option, value: Any) -> Any:
    """Return the value to use for `option`, or raise `InputError`."""
    label = name_option(option.name, option.title)
    if value is None:
        if option.required:
            raise InputError(f"{label} is missing: give one.")
        return option.unset
    if option.kind in NUMBER_KINDS:
        return _check_number(option, label, value)
    if option.kind is Kind.BOOLEAN:
        if value not in (True, False):
            raise InputError(f"{label} must be true or false, not {value!r}.")
        return bool(value)
    is_custom_objective = option.name == "objective" and callable(value)
    if option.kind is Kind.CHOICE and not is_custom_objective:
        names = [name for name, _ in option.choices]
        if value not in names:
            raise InputError(f"{label} must be one of {', '.join(names)}, not {value!r}.")
    return value


def _check_number(option: Option, label: str, value: Any) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not math.isfinite(value):
        raise InputError(f"{label} must be a number, not {value!r}.")
    number = float(value)
    if option.kind is not Kind.NUMBER:
        if not number.is_integer():
            raise InputError(f"{label} must be a whole number, not {value}.")
        number = math.floor(value)
    if option.positive and number <= 0:
        raise InputError(f"{label} must be above 0, not {value}.")
    if option.minimum is not None and number < option.minimum:
        raise InputError(f"{label} must be at least {option.minimum:,}, not {value}.")
    if option.maximum is not None and number > option.maximum:
        raise InputError(f"{label} must be at most {option.maximum:,}, not {value}.")
    return number


def _to_json_value(value: Any) -> Any:
    """Return a setting as it is stored: a layer, a raster, a CRS or a function by its name.

    Layers that were joined are stored as the list of their names.
    """
    if value is None or isinstance(value, (bool, int, float, str, list)):
        return value
    if isinstance(value, Layer) and value.parts:
        return [part.name for part in value.parts]
    return str(getattr(value, "name", None) or getattr(value, "__name__", type(value).__name__))


def run_table(outcome: Outcome) -> Layer:
    """Return the table of one row that records a run's settings, figures and warnings."""
    row = {
        "format": FORMAT,
        "version": VERSION,
        "tool": outcome.tool,
        "options": json.dumps(outcome.settings, ensure_ascii=False),
        **{key: math.nan if value is None else value for key, value in outcome.summary.items()},
        "warnings": "\n".join(outcome.warnings),
    }
    columns = {
        key: np.array([value], object if isinstance(value, str) else None)
        for key, value in row.items()
    }
    return Layer("run", columns)
