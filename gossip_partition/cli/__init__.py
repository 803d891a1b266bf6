"""The command `gossip-partition`."""

from __future__ import annotations

import atexit
import gc
import io
import json
import math
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..console import console
from ..errors import OUT_OF_MEMORY, Cancelled, InputError
from ..files.gdal.writing import exports, read_result, targets_for, write
from ..naming import naming
from ..specs import TOOLS
from ..specs.arguments import shown_names
from ..specs.model import Tool
from ..storage import Targets, check
from .parser import parse

if TYPE_CHECKING:
    from ..model.data import Outcome

BAD_INPUT = 2
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. Without `argv`, the process is the command's."""
    try:
        if argv is None and isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")  # not every console has "²"
        args = parse(sys.argv[1:] if argv is None else argv)
        if argv is None:
            _prepare_process()
        if args.command == "demo":
            _demo(args)
        elif args.command == "export":
            _export(args)
        else:
            tool = TOOLS[args.command]
            grids = {name: getattr(args, f"{name}_path") for name, _ in tool.grids}
            targets = targets_for(tool, args.output, args.report, grids)
            files = exports(tool, args.export, args.title, args.output)
            _run(tool, vars(args), replace(targets, others=files), args)
    except InputError as error:
        return _fail(f"error: {error}", BAD_INPUT)
    except MemoryError:
        return _fail(f"error: {OUT_OF_MEMORY}", BAD_INPUT)
    except (KeyboardInterrupt, Cancelled):
        return _fail("cancelled", INTERRUPTED)
    return 0


def _fail(message: str, status: int) -> int:
    print("gossip-partition:", " ".join(message.splitlines()), file=sys.stderr)
    return status


def _prepare_process() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up as after Ctrl-C
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are too small to share out
    atexit.register(gc.freeze)  # or a last collection takes a twentieth of a small run
    gc.set_threshold(50_000)  # or collections during the imports take a fifth of a small run
    # pyogrio imports these optional packages if it can, which takes longer than a small run. The
    # command needs none of them, and None in `sys.modules` makes an import fail at once.
    unused = [name for name in ("pandas", "geopandas", "pyarrow") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(unused))  # type: ignore[arg-type]
    try:
        import_module("pyogrio")
    finally:
        for name in unused:
            del sys.modules[name]


def _run(tool: Tool, keywords: dict[str, Any], targets: Targets, args: Namespace) -> None:
    from ..files.gdal.reading import Inputs
    from ..tools.runner import run

    talk = console(bar=sys.stderr.isatty() and not args.quiet, log=not args.quiet)
    with naming(shown_names(tool, as_flags=True)), talk as feedback:
        check(tool, targets, [])
        with Inputs(tool, keywords, feedback) as inputs:
            check(tool, targets, inputs.sources)
            _require_new(targets, args)
            outcome = run(tool, inputs.read(), inputs.geodesy, feedback.part(0, 0.97))
        write(outcome, targets, inputs.sources, feedback.part(0.97, 1))
        for path in targets.paths():
            feedback.info(f"Wrote {path}")
        if not targets.paths() and not args.json:
            feedback.info("Nothing was saved: add -o result.gpkg to keep the layers.")
    _print_summary(tool, outcome, args)


def _require_new(targets: Targets, args: Namespace) -> None:
    for path in targets.paths():
        if path.exists() and not args.overwrite:
            raise InputError(f"{path} exists: add --overwrite, or choose another name.")


def _export(args: Namespace) -> None:
    outcome, files = read_result(args.result), [*args.files, *(args.export or ())]
    if not files:
        raise InputError("Nothing to export to: name a file that ends in .xlsx, .kml or .csv.")
    title = outcome.settings.get("title")
    targets = Targets(others=exports(TOOLS[outcome.tool], files, title, args.result))
    _require_new(targets, args)
    with console(bar=False) as feedback:
        write(outcome, targets, [], feedback)
        for path in targets.paths():
            feedback.info(f"Wrote {path}")


def _print_summary(tool: Tool, outcome: Outcome, args: Namespace) -> None:
    from ..report.wording import figures

    if args.json:
        summary = {
            key: None if isinstance(value, float) and not math.isfinite(value) else value
            for key, value in outcome.summary.items()
        }
        print(json.dumps({**summary, "warnings": outcome.warnings}, indent=2))
    elif not args.quiet:
        for title, value in figures(tool, outcome.summary):
            print(f"{title}: {value}")


def _demo(args: Namespace) -> None:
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
    _run(TOOLS["partition"], keywords, targets, args)
