"""Run every combination of measure, demand and request, and judge each plan.

A row is named MEASURE/DEMAND/REQUEST. The exit status is 1 if a plan has a fault or a request is
refused; with --compare, only if that is new or a row costs over 1% more on the mean of its seeds.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from ..measure import data_folder
from .cases import CASES, Case
from .comparing import compare_records
from .grounds import Ground, make_sao_paulo, make_town
from .records import Record, load_records, record_case, save_records
from .running import CODE

LINE = "{:<42} {:>4} {:>11} {:>6} {:>5} {:>7} {:>7} {:>7}  {}"
HEADINGS = ("Row", "Seed", "Cost", "Pieces", "Stray", "Seconds", "CPU", "× plain", "Faults")


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.combinations", description=__doc__)
    add = parser.add_argument
    add("--ground", choices=("sao_paulo", "synthetic"), default="sao_paulo")
    add("--rows", nargs="+", default=[""], metavar="TEXT", help="rows whose name has any of these")
    add("--seeds", nargs="+", type=int, default=[0], metavar="SEED")
    add("--processes", action="store_true", help="time whole processes, each beside a plain run")
    add("--save", type=Path, metavar="JSON", help="write the records to this file")
    add("--compare", nargs="+", type=Path, metavar="JSON", help="compare with these saved runs")
    add("--load", nargs="+", type=Path, metavar="JSON", help="take these records, and run nothing")
    return parser


def main() -> int:
    parser = make_parser()
    arguments = parser.parse_args()
    cases = select_cases(arguments.rows, with_plain=arguments.processes)
    if not cases:
        parser.error(f"no row has any of these in its name: {', '.join(arguments.rows)}")
    if arguments.save and not arguments.save.parent.is_dir():
        parser.error(f"there is no folder {arguments.save.parent}")
    try:
        saved = load_records(arguments.compare or [])
        loaded = load_records(arguments.load or [])
    except (OSError, ValueError) as error:
        parser.error(f"cannot read the records: {error}")

    if arguments.load:
        names = {case.name for case in cases}
        records = [record for record in loaded if record.name in names]
    else:
        with tempfile.TemporaryDirectory() as folder:
            ground = make_named_ground(arguments.ground, Path(folder))
            records = run_cases(cases, ground, arguments.seeds, arguments.processes)

    at_fault = sum(bool(record.complaints) for record in records)
    cpu_seconds = sum(record.cpu_seconds for record in records)
    print(
        f"\n{len(records)} runs took {cpu_seconds:.0f} s of CPU. At fault or refused: {at_fault}."
    )
    if arguments.save:
        save_records(records, arguments.save)
    if arguments.compare:
        return 0 if compare_records(saved, records) else 1
    return 1 if at_fault else 0


def select_cases(texts: list[str], with_plain: bool) -> list[Case]:
    chosen = {case for case in CASES if any(text in case.name for text in texts)}
    if with_plain:
        chosen |= {case.plain for case in chosen}
    return [case for case in CASES if case in chosen]


def make_named_ground(name: str, folder: Path) -> Ground:
    if name == "synthetic":
        return make_town(folder)
    return make_sao_paulo(data_folder(), folder)


def run_cases(
    cases: list[Case], ground: Ground, seeds: list[int], as_process: bool
) -> list[Record]:
    """Run each case with each seed, and print its record at once."""
    print(f"Measuring {CODE} on the ground {ground.name}.\n")
    print(LINE.format(*HEADINGS))
    record_case(cases[0].plain, ground, seeds[0], as_process)  # untimed, as it pays for imports
    records = []
    for seed in seeds:
        by_case: dict[Case, Record] = {}
        for case in cases:
            by_case[case] = record_case(case, ground, seed, as_process)
            print(format_record(by_case[case], by_case.get(case.plain)), flush=True)
        records.extend(by_case.values())
    return records


def format_record(record: Record, plain: Record | None) -> str:
    return LINE.format(
        record.name,
        record.seed,
        "" if record.cost is None else f"{record.cost:.6g}",
        record.pieces,
        record.stray_pieces,
        f"{record.seconds:.2f}",
        f"{record.cpu_seconds:.2f}",
        f"{record.cpu_seconds / plain.cpu_seconds:.1f}" if plain and plain.cpu_seconds else "",
        "; ".join(record.complaints),
    ).rstrip()
