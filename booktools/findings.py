"""Verdicts and errata. Each shows a note, and carries its data in the output's metadata."""

from collections.abc import Sequence

from IPython.display import display

CLOSE_WITHIN = 0.05
CLOSE_SHARE = 0.9
KINDS = {"error": "Erratum", "setting": "Unstated setting", "copy": "Doubt about our copy"}


def compare(item: str, printed: Sequence[float], ours: Sequence[float], remark: str = "") -> None:
    """Judge a table by its numbers, with `ours` rounded as the printed ones are.

    It is exact if all are equal, close if nine in ten are within 5%, and otherwise differs.
    """
    pairs = list(zip(printed, ours, strict=True))
    if not pairs:
        raise ValueError("There is nothing to compare.")
    equal = sum(a == b for a, b in pairs)
    near = sum(abs(a - b) <= CLOSE_WITHIN * abs(a) for a, b in pairs)
    summary = f"{equal} of {len(pairs)} numbers are equal"
    if equal == len(pairs):
        _score(item, "exact", f"{summary}. {remark}")
        return
    verdict = "close" if near >= CLOSE_SHARE * len(pairs) else "differs"
    _score(item, verdict, f"{summary}, and {near} are within {CLOSE_WITHIN:.0%}. {remark}")


def claim(statement: str, holds: bool, evidence: str) -> None:
    """Judge a claim, or a table of formulas, by a computed test."""
    _score(statement, "exact" if holds else "differs", evidence)


def erratum(place: str, printed: str, holds: str, kind: str = "error") -> None:
    """Record an error of the paper, a setting that it omits, or a doubt about our copy of it."""
    record = {"type": kind, "place": place, "printed": printed, "holds": holds}
    _show(f"**{KINDS[kind]}: {place}.** *Printed:* {printed} *We find:* {holds}", record)


def _score(item: str, verdict: str, summary: str) -> None:
    record = {"type": "score", "item": item, "verdict": verdict, "summary": summary.strip()}
    _show(f"**{item}** — *{verdict}*. {summary.strip()}", record)


def _show(markdown: str, record: dict[str, str]) -> None:
    display({"text/markdown": f"> {markdown}"}, metadata={"finding": record}, raw=True)
