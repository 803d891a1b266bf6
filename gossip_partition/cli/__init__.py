"""The command `gossip-partition`."""

from __future__ import annotations

import atexit
import gc
import io
import json
import math
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..console import open_console
from ..errors import OUT_OF_MEMORY, Cancelled, InputError
from ..files.gdal.writing import exports, find_stored_files, read_result, targets_for, write
from ..interrupts import Interruption, flag_signals, ignore_signals
from ..naming import naming
from ..specs import TOOLS
from ..specs.arguments import shown_names
from ..specs.model import Tool
from ..storage import Source, Targets, check
from ..storage.exporting import require_one_geopackage, warn_of_missing_rasters
from .parser import parse_arguments

if TYPE_CHECKING:
    from ..feedback import Feedback
    from ..model.data import Outcome

# Exit statuses.
BAD_INPUT = 2
INTERRUPTED = 130

SOLVED = 0.97  # where the progress bar stands when only the writing is left


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status.

    Without `argv`, it reads the process's arguments, and changes settings of the whole process.
    """
    with flag_signals() as interruption:
        status = _run_and_report(argv, interruption)
        if argv is None:
            ignore_signals()
    return status


def _run_and_report(argv: Sequence[str] | None, interruption: Interruption) -> int:
    """Run the command, print why if it ends early, and return its exit status."""
    try:
        try:
            _run_command(_start_process() if argv is None else parse_arguments(argv), interruption)
        finally:
            interruption.always_wait()
    except InputError as error:
        _print_failure(f"error: {error}")
        return BAD_INPUT
    except MemoryError:
        _print_failure(f"error: {OUT_OF_MEMORY}")
        return BAD_INPUT
    except (KeyboardInterrupt, Cancelled):
        _print_failure("cancelled, and no file was changed")
        return INTERRUPTED
    return 0


def _run_command(args: Namespace, interruption: Interruption) -> None:
    if args.command == "demo":
        _run_demo(args, interruption)
    elif args.command == "export":
        _export_stored_result(args, interruption)
    else:
        tool = TOOLS[args.command]
        _run_tool(tool, vars(args), _collect_targets(tool, args), args, interruption)


def _print_failure(message: str) -> None:
    print("gossip-partition:", " ".join(message.splitlines()), file=sys.stderr)


def _start_process() -> Namespace:
    """Set up a process that is the command's own, and return its arguments."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every console has "²"
    args = parse_arguments(sys.argv[1:])
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are too small to share out
    atexit.register(gc.freeze)  # or a last collection takes a twentieth of a small run
    gc.set_threshold(50_000)  # or collections during the imports take a fifth of a small run
    _import_pyogrio_alone()
    return args


def _import_pyogrio_alone() -> None:
    """Import pyogrio without its optional packages, which take longer to load than a small run.

    The command needs none of them, and None in `sys.modules` makes an import fail at once.
    """
    unused = [name for name in ("pandas", "geopandas", "pyarrow") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(unused))  # type: ignore[arg-type]
    try:
        import_module("pyogrio")
    finally:
        for name in unused:
            del sys.modules[name]


def _collect_targets(tool: Tool, args: Namespace) -> Targets:
    raster_paths = {name: getattr(args, f"{name}_path") for name, _ in tool.grids}
    targets = targets_for(tool, args.output, args.report, raster_paths)
    exported = exports(tool, args.export, args.title, args.output)
    require_one_geopackage([path for path in (targets.geopackage, exported.geopackage) if path])
    return replace(
        targets,
        geopackage=targets.geopackage or exported.geopackage,
        grids={**exported.grids, **targets.grids},
        others=exported.others,
    )


def _run_tool(
    tool: Tool,
    keywords: dict[str, Any],
    targets: Targets,
    args: Namespace,
    interruption: Interruption,
) -> None:
    from ..files.gdal.reading import Inputs
    from ..tools.runner import run

    show_bar = sys.stderr.isatty() and not args.quiet
    console = open_console(interruption.is_requested, show_bar=show_bar, show_log=not args.quiet)
    with naming(shown_names(tool, as_flags=True)), console as feedback:
        check(tool, targets, [])
        with Inputs(tool, keywords, feedback) as inputs:
            check(tool, targets, inputs.sources)
            _refuse_existing_files(targets, args)
            outcome = run(tool, inputs.read(), inputs.geodesy, feedback.part(0, SOLVED))
        _write_outputs(outcome, targets, inputs.sources, feedback.part(SOLVED, 1), interruption)
        if not targets.paths() and not args.json:
            feedback.info("Nothing was saved: add -o result.gpkg to keep the layers.")
    _print_summary(outcome, args)


def _write_outputs(
    outcome: Outcome,
    targets: Targets,
    sources: Sequence[Source],
    feedback: Feedback,
    interruption: Interruption,
) -> None:
    interruption.always_wait()  # so that "cancelled" is never said of files that are in place
    write(outcome, targets, sources, feedback)
    for path in targets.paths():
        feedback.info(f"Wrote {path}")


def _refuse_existing_files(targets: Targets, args: Namespace) -> None:
    for path in targets.paths():
        if path.exists() and not args.overwrite:
            raise InputError(f"{path} exists: add --overwrite, or choose another name.")


def _export_stored_result(args: Namespace, interruption: Interruption) -> None:
    from ..storage.stored import list_stored_sources

    outcome = read_result(args.result)
    files = [*args.files, *(args.export or ())]
    if not files:
        raise InputError(
            "Nothing to export to: name a file that ends in .xlsx, .kml, .csv or .gpkg."
        )
    tool = TOOLS[outcome.tool]
    stored = find_stored_files(args.result, tool)
    targets = exports(tool, files, outcome.settings.get("title"), args.result, stored)
    sources = list_stored_sources(outcome, with_geopackages=True)
    check(tool, targets, sources)
    _refuse_existing_files(targets, args)
    console = open_console(interruption.is_requested, show_bar=False, show_log=not args.quiet)
    with console as feedback:
        _write_outputs(outcome, targets, sources, feedback, interruption)
        warn_of_missing_rasters(tool, targets, stored, feedback)


def _print_summary(outcome: Outcome, args: Namespace) -> None:
    from ..report.summary import write_summary

    if args.json:
        summary = {
            key: None if isinstance(value, float) and not math.isfinite(value) else value
            for key, value in outcome.summary.items()
        }
        print(json.dumps({**summary, "warnings": outcome.warnings}, indent=2))
    elif not args.quiet:
        print(*write_summary(outcome), sep="\n")


def _run_demo(args: Namespace, interruption: Interruption) -> None:
    from .. import sample
    from ..report.plot import write_picture

    try:
        args.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{args.folder} cannot be made ({error.strerror}): choose another folder."
        ) from error
    targets = Targets(
        geopackage=args.folder / "demo.gpkg",
        report=args.folder / "demo.html",
        others={args.folder / "demo.png": write_picture},
    )
    keywords = {"boundary": sample.BOUNDARY, "demand": sample.POPULATION, "count": args.count}
    _run_tool(TOOLS["partition"], keywords, targets, args, interruption)
