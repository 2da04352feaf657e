"""Long experiments: `make reproduce` reruns them, and the ordinary build checks a sample."""

import csv
import json
import os
import platform
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tqdm import tqdm

from . import ROOT

Row = dict[str, Any]
RESULTS = ROOT / "data" / "results"
JOURNALS = ROOT / ".reproduce"


@dataclass(frozen=True)
class Experiment:
    """One row per case: the case's own fields, then those that ``run(*case)`` returns."""

    name: str
    fields: tuple[str, ...]
    cases: Sequence[tuple[Any, ...]]
    run: Callable[..., Row]
    packages: tuple[str, ...] = ("numpy", "scipy")

    def rows(self, profile: str = "quick") -> list[Row]:
        """Return the stored rows. With the profile "full", rerun and store them first."""
        if profile not in ("quick", "full"):
            raise ValueError(f"profile must be 'quick' or 'full'; got {profile!r}.")
        if profile == "full":
            self._rerun()
        with (RESULTS / f"{self.name}.csv").open(encoding="utf-8", newline="") as file:
            rows = [{k: _parsed(v) for k, v in row.items()} for row in csv.DictReader(file)]
        if [self._case(row) for row in rows] != list(self.cases):
            raise ValueError(f"{self.name}.csv holds other cases: run `make reproduce`.")
        return rows

    def confirm(self, chosen: Callable[[Row], bool]) -> int:
        """Recompute the chosen rows, assert that they equal the stored ones, and count them."""
        sample = [row for row in self.rows() if chosen(row)]
        assert sample, "No row was chosen."
        for row in sample:
            fresh = self._row(self._case(row), self.run(*self._case(row)))
            assert fresh == row, f"{self.name}.csv holds {row}, but a rerun gives {fresh}."
        return len(sample)

    def _case(self, row: Row) -> tuple[Any, ...]:
        return tuple(row[field] for field in self.fields)

    def _row(self, case: tuple[Any, ...], outcome: Row) -> Row:
        return dict(zip(self.fields, case, strict=True)) | outcome

    def _rerun(self) -> None:
        """Compute the cases that the journal of an interrupted run does not hold yet."""
        JOURNALS.mkdir(exist_ok=True)
        path = JOURNALS / f"{self.name}.jsonl"
        done = {self._case(row): row for row in _journal(path)}
        missing = [case for case in self.cases if case not in done]
        with path.open("a", encoding="utf-8") as journal, _executor() as pool:
            runs = {pool.submit(self.run, *case): case for case in missing}
            counts = {"total": len(self.cases), "initial": len(self.cases) - len(missing)}
            for run in tqdm(as_completed(runs), self.name, mininterval=2, **counts):
                done[runs[run]] = self._row(runs[run], run.result())
                print(json.dumps(done[runs[run]]), file=journal, flush=True)
        self._store([done[case] for case in self.cases])

    def _store(self, rows: list[Row]) -> None:
        RESULTS.mkdir(parents=True, exist_ok=True)
        with (RESULTS / f"{self.name}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, rows[0], lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
        made_by = {"command": "make reproduce", "python": platform.python_version()}
        made_by |= {package: version(package) for package in self.packages}
        (RESULTS / f"{self.name}.json").write_text(json.dumps(made_by, indent=2) + "\n")


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text


def _journal(path: Path) -> list[Row]:
    """Read the finished rows, and cut off a line that a kill has torn."""
    text = path.read_bytes() if path.exists() else b""
    whole = text[: text.rfind(b"\n") + 1]
    if whole != text:
        os.truncate(path, len(whole))
    return [json.loads(line) for line in whole.splitlines()]


@contextmanager
def _executor() -> Iterator[Executor]:
    """All cores, or the Dask cluster whose scheduler `make reproduce CLUSTER=...` names."""
    if address := os.environ.get("HOLDER_CLUSTER"):
        from distributed import Client

        with Client(address) as client:
            yield client.get_executor(pure=False)
        return
    pool = ProcessPoolExecutor()
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
