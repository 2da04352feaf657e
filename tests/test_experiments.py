"""A long experiment resumes after a kill, and notices a stored row that has changed."""

import json

import pytest

from booktools import experiments


def square(number):
    return {"square": number * number}


@pytest.fixture
def squares(tmp_path, monkeypatch):
    monkeypatch.setattr(experiments, "RESULTS", tmp_path)
    monkeypatch.setattr(experiments, "JOURNALS", tmp_path)
    monkeypatch.delenv("HOLDER_CLUSTER", raising=False)
    return experiments.Experiment("squares", ("number",), [(1,), (2,), (3,)], square)


def test_a_rerun_resumes_from_a_torn_journal(squares, tmp_path):
    journal = tmp_path / "squares.jsonl"
    # No run gives -4, so that value shows that the finished row was not computed again.
    journal.write_text('{"number": 2, "square": -4}\n{"number": 3, "squ')
    assert [row["square"] for row in squares.rows("full")] == [1, -4, 9]
    numbers = [json.loads(line)["number"] for line in journal.read_text().splitlines()]
    assert sorted(numbers) == [1, 2, 3]


def test_a_changed_row_is_noticed(squares, tmp_path):
    squares.rows("full")
    assert squares.confirm(lambda row: True) == 3
    stored = tmp_path / "squares.csv"
    stored.write_text(stored.read_text().replace("3,9", "3,8"))
    with pytest.raises(AssertionError, match="a rerun gives"):
        squares.confirm(lambda row: True)


def test_rows_of_other_cases_are_refused(squares, tmp_path):
    (tmp_path / "squares.csv").write_text("number,square\n1,1\n")
    with pytest.raises(ValueError, match="make reproduce"):
        squares.rows()
