"""nbval compares the note that a finding shows. This ties the data behind the note to it."""

import nbformat

from booktools.execute import all_notebooks
from booktools.findings import KINDS


def note(finding):
    if finding["type"] == "score":
        return "> **{item}** — *{verdict}*. {summary}".format(**finding)
    text = "> **{}: {place}.** *Printed:* {printed} *We find:* {holds}"
    return text.format(KINDS[finding["type"]], **finding)


def test_each_stored_finding_says_what_its_note_says():
    outputs = [
        output
        for path in all_notebooks()
        for cell in nbformat.read(path, 4).cells
        for output in cell.get("outputs", [])
        if "finding" in output.get("metadata", {})
    ]
    assert outputs
    for output in outputs:
        assert output.data["text/markdown"] == note(output.metadata.finding)
