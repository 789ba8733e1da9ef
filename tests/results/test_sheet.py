import csv
import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vodbed.domain.errors import InputError
from vodbed.results.sheet import read_sheet, write_sheet

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", " =1", "\t=1", "\r=1", '=HYPERLINK("x","y")']
LOOKALIKES = ["NA", "nan", "None", "007", "1e5", "true", "FALSE", "inf", "'", "'=", "a,b", "a\rb"]


def cells(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_formulas_are_written_as_text_and_numbers_as_numbers(tmp_path):
    write_sheet(pd.DataFrame({"label": FORMULAS, "=x": FORMULAS, "n": -0.5}), tmp_path / "t.csv")
    header, *rows = cells(tmp_path / "t.csv")
    assert header == ["label", "'=x", "n"]
    assert rows == [[f"'{text}", f"'{text}", "-0.5"] for text in FORMULAS]


def test_ordinary_labels_and_truth_values_are_written_plainly(tmp_path):
    table = pd.DataFrame({"label": ["ls-", "10"], "valid": [True, False], "x": [None, 2.5]})
    write_sheet(table, tmp_path / "t.csv")
    assert cells(tmp_path / "t.csv")[1:] == [["ls-", "true", ""], ["10", "false", "2.5"]]


@pytest.mark.parametrize("column", ["label", "word"])
def test_text_that_looks_like_something_else_reads_back_as_text(tmp_path, column):
    write_sheet(pd.DataFrame({column: FORMULAS + LOOKALIKES}), tmp_path / "t.csv")
    assert list(read_sheet(tmp_path / "t.csv")[column]) == FORMULAS + LOOKALIKES


def test_a_column_may_mix_numbers_words_and_gaps(tmp_path):
    values = [10.0, "auto", None, "10.0", math.inf]
    write_sheet(pd.DataFrame({"label": "a", "threshold": values}), tmp_path / "t.csv")
    assert list(read_sheet(tmp_path / "t.csv")["threshold"]) == values


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.tuples(st.text(min_size=1), st.text(), st.floats(allow_nan=False)), min_size=1))
def test_any_text_and_any_number_read_back_exactly(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    write_sheet(pd.DataFrame(rows, columns=["label", "word", "number"]), path)
    assert list(read_sheet(path).itertuples(index=False, name=None)) == rows


def test_a_summary_saved_again_by_a_spreadsheet_still_reads(tmp_path):
    (tmp_path / "t.csv").write_bytes(b"\xef\xbb\xbflabel,valid,x\r\na,TRUE,1E-05\r\n\r\n")
    assert read_sheet(tmp_path / "t.csv").to_dict("records") == [
        {"label": "a", "valid": True, "x": 1e-5}
    ]


def test_a_row_cut_short_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text("label,x,y\na,1,2\nb,1")
    with pytest.raises(InputError, match="row 3 has 2 cells, not 3"):
        read_sheet(tmp_path / "t.csv")


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.floats(allow_nan=False) | st.floats(-1e9, 1e9) | st.integers(-(10**9), 10**9).map(float),
    st.integers(-(2**63), 2**63 - 1),
    st.sampled_from(["play", "true", "-2", "a b", "a,b", 'a"b', ""]),
)
def test_plain_tables_are_written_as_any_other(tmp_path_factory, number, integer, word):
    path = tmp_path_factory.getbasetemp() / "plain.csv"
    table = pd.DataFrame({"a": [number, 0.0], "b": [integer, 0], "c": [word, "x"]})
    write_sheet(table, path)
    plain = path.read_bytes()
    # A missing value sends the whole batch through the csv module.
    write_sheet(table.assign(d=math.nan), path)
    assert plain == path.read_bytes().replace(b",d\r\n", b"\r\n").replace(b",\r\n", b"\r\n")
