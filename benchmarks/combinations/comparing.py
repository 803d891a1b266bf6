"""Set a run beside a saved one, row by row, on the seeds that both have."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from statistics import fmean

from ..measure import print_table
from .records import Record

DEARER = 1.01
SLOWER = 1.25
TIMING_NOISE = 0.1  # seconds of CPU: a smaller difference says nothing


@dataclass
class Comparison:
    """One row's records, before and after, in the same order of seeds."""

    name: str
    before: list[Record] = field(default_factory=list)
    after: list[Record] = field(default_factory=list)

    @property
    def differing_parts(self) -> list[str]:
        parts = set()
        for old, new in zip(self.before, self.after, strict=True):
            unmatched = old.fingerprint.items() ^ new.fingerprint.items()
            parts.update(part for part, _ in unmatched)
            if old.refusal != new.refusal:
                parts.add("refusal")
        return sorted(parts)

    @property
    def new_faults(self) -> list[str]:
        """The faults of a kind that the same seed did not have before."""
        faults = []
        for old, new in zip(self.before, self.after, strict=True):
            known = {kind_of(fault) for fault in old.complaints}
            for fault in new.complaints:
                if kind_of(fault) not in known:
                    faults.append(f"seed {new.seed}: {fault}")
        return faults

    @property
    def cost_ratio(self) -> float:
        """The ratio of the mean costs, or NaN if any run made no plan."""
        if any(record.cost is None for record in self.before + self.after):
            return math.nan
        before = mean_cost(self.before)
        after = mean_cost(self.after)
        if before == 0:
            return 1.0 if after == 0 else math.inf
        return after / before

    @property
    def time_ratio(self) -> float:
        """The ratio of the mean CPU times, or NaN if they were not taken in the same way."""
        if self.before[0].as_process != self.after[0].as_process:
            return math.nan
        return mean_cpu(self.after) / max(mean_cpu(self.before), 0.001)

    @property
    def is_dearer(self) -> bool:
        return self.cost_ratio > DEARER

    @property
    def is_slower(self) -> bool:
        lost = mean_cpu(self.after) - mean_cpu(self.before)
        return self.time_ratio > SLOWER and lost > TIMING_NOISE

    @property
    def has_failed(self) -> bool:
        return self.is_dearer or bool(self.new_faults)

    def list_findings(self) -> list[str]:
        findings = [f"NEW FAULT, {fault}" for fault in self.new_faults]
        if self.is_dearer:
            findings.append("DEARER")
        if self.is_slower:
            findings.append("slower")
        if self.differing_parts:
            findings.append(f"differs in {', '.join(self.differing_parts)}")
        return findings


def kind_of(fault: str) -> str:
    return fault.partition(":")[0]


def mean_cost(records: list[Record]) -> float:
    """Return the mean cost. With a target, the cost of a plan is its number of depots."""
    if records[0].name.endswith("/target"):
        return fmean(record.regions for record in records)
    return fmean(record.cost for record in records)


def mean_cpu(records: list[Record]) -> float:
    return fmean(record.cpu_seconds for record in records)


def pair_records(before: list[Record], after: list[Record]) -> list[Comparison]:
    saved = {(record.ground, record.name, record.seed): record for record in before}
    comparisons: dict[str, Comparison] = {}
    for new in after:
        old = saved.get((new.ground, new.name, new.seed))
        if old is not None:
            comparison = comparisons.setdefault(new.name, Comparison(new.name))
            comparison.before.append(old)
            comparison.after.append(new)
    return list(comparisons.values())


def compare_records(before: list[Record], after: list[Record]) -> bool:
    """Print what has changed, and tell whether no row is dearer or newly at fault."""
    comparisons = pair_records(before, after)
    if not comparisons:
        print("\nThe saved runs have none of these rows on this ground with these seeds.")
        return False

    changed = [tabulate(row) for row in comparisons if row.list_findings()]
    if changed:
        print_table("Against the saved runs", changed)
    counts = {
        "identical": sum(not row.differing_parts for row in comparisons),
        "over 1% dearer": sum(row.is_dearer for row in comparisons),
        "with a new fault": sum(bool(row.new_faults) for row in comparisons),
        "a quarter slower": sum(row.is_slower for row in comparisons),
    }
    tally = ", ".join(f"{count} {what}" for what, count in counts.items())
    print(f"\nOf {len(comparisons)} rows: {tally}.")
    time_ratio = fmean(row.time_ratio for row in comparisons)
    if math.isnan(time_ratio):
        print("Times of whole processes and of calls in Python are not compared.")
    else:
        print(f"The mean ratio of CPU times is {time_ratio:.2f}.")
    unpaired = len(after) - sum(len(row.after) for row in comparisons)
    if unpaired:
        print(f"{unpaired} runs have no saved run to compare with.")
    return not any(row.has_failed for row in comparisons)


def tabulate(comparison: Comparison) -> dict[str, object]:
    pieces_before = fmean(record.pieces for record in comparison.before)
    pieces_after = fmean(record.pieces for record in comparison.after)
    return {
        "Row": comparison.name,
        "Cost ratio": f"{comparison.cost_ratio:.4f}",
        "CPU ratio": f"{comparison.time_ratio:.2f}",
        "Pieces": f"{pieces_before:.3g} to {pieces_after:.3g}",
        "Findings": "; ".join(comparison.list_findings()),
    }
