"""What is kept of each run, and its JSON file."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from . import judging, running
from .cases import Case, make_call
from .grounds import Ground


@dataclass
class Record:
    """One case with one seed. If no plan was made, there is no cost."""

    ground: str
    name: str
    seed: int
    as_process: bool
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    cost: float | None = None
    regions: int = 0
    pieces: int = 0
    stray_pieces: int = 0
    fingerprint: dict[str, str] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    refusal: str | None = None

    @property
    def complaints(self) -> list[str]:
        """The faults, and any refusal."""
        if self.refusal is None:
            return self.faults
        return [*self.faults, f"refused: {self.refusal}"]


def record_case(case: Case, ground: Ground, seed: int, as_process: bool = False) -> Record:
    """Run the case and judge its plan."""
    record = Record(ground.name, case.name, seed, as_process)
    call = make_call(case, ground, seed)
    run = running.run_as_process if as_process else running.run_in_python
    stopwatch = running.Stopwatch()
    try:
        plan = run(call, stopwatch)
    except running.Refusal as refusal:
        record.refusal = str(refusal)
    except Exception as error:  # one crash must not cost the other rows
        record.faults = [f"crash: {error!r}"]
    else:
        record.faults = judging.find_faults(case, call, ground, plan)
        record.cost = plan.summary["cost"]
        record.regions = len(plan.regions)
        record.pieces = plan.count_pieces()
        record.stray_pieces = plan.count_stray_pieces()
        record.fingerprint = plan.fingerprint()
    record.seconds = round(stopwatch.seconds, 3)
    record.cpu_seconds = round(stopwatch.cpu_seconds, 3)
    return record


def save_records(records: list[Record], path: Path) -> None:
    path.write_text(json.dumps([asdict(record) for record in records], indent=1))


def load_records(paths: list[Path]) -> list[Record]:
    return [Record(**fields) for path in paths for fields in json.loads(path.read_text())]
