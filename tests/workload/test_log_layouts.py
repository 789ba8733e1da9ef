import gzip
import io

import pandas as pd
import pytest
from helpers.request_logs import read, rows
from hypothesis import given, settings
from hypothesis import strategies as st

from vodbed.domain.errors import InputError
from vodbed.workload.log import formats, text

BODY = "0,1,1\n12.5,2,3\n40,1,2\n"
CLEAN = "time,proxy,video\n" + BODY
EXPECTED = [(0, 1, 1), (12.5, 2, 3), (40, 1, 2)]

SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "parquet": pd.read_csv(io.StringIO(CLEAN)).to_parquet(),
    "mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "   "),
    "savetxt": "# " + CLEAN.replace(",", " "),
    "german": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted comma": CLEAN.replace("12.5", '"12,5" '),
    "markdown": "|time|proxy|video|\n|---|---|---|\n|0|1|1|\n|12.5|2|3|\n|40|1|2|\n",
    "psql": " time | proxy | video\n------+-------+---\n" + BODY.replace(",", " | ") + "(3 rows)",
    "title": 'Time of video requests by proxy, "raw\nDate,today\nRows,3\n\n' + CLEAN,
    "no header": BODY,
    "no header, semicolons": BODY.replace(",", ";").replace(".", ","),
    "no header, spaces": BODY.replace(",", " "),
    "title and no header": "Requests, March\n\n" + BODY,
    "dated title and no header": "Date,today\n" + BODY,
    "comment and no header": "# made by hand, in a hurry, today\n" + BODY,
    "synonyms": "Arrival Time (s),edgeServer,Content_ID\n" + BODY,
    "shuffled": "VIDEO,Bytes,Time,Proxy\n2,9,40,1\n1,9,0,1\n3,9,12.5,2\n",
    "sorted lines": "".join(sorted(CLEAN.splitlines(keepends=True))),
    "index column": ",time,proxy,video\n0,0,1,1\n1,12.5,2,3\n2,40,1,2\n",
    "empty rows": CLEAN.replace("\n", ",\n,,,\n  \n"),
    "units row": "time,proxy,video\n[ms],,\n0,1,1\n12500,2,3\n40000,1,2\n",
    "totals": CLEAN + "Total,4,6\n",
    "total under time": "proxy,video,time\n1,1,0\n2,3,12.5\n1,2,40\nTotal,,52.5\n",
    "two files joined": CLEAN.replace("40,", "\ufefftime,proxy,video\n# second day\n40,"),
    "floats": "time,proxy,video\n0e0,1.0,1.0\n1.25E+01,2.0,3.0\n40,1.0,2.0",
    "bytes in another column": b"time,proxy,video,note\n0,1,1,\xe0\xe1\xe2\n12.5,2,3\n40,1,2",
}


@pytest.mark.parametrize("name", SAME)
def test_a_log_reads_the_same_however_it_was_saved(tmp_path, name):
    assert rows(read(tmp_path, SAME[name])) == EXPECTED


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("Zeit;Ort;Film\n" + BODY.replace(",", ";"), {"time": "zeit", "proxy": "Ort"}),
        ("time,a,b,c\n9,0,1,1\n9,12.5,2,3\n9,40,1,2", {"time": "a", "proxy": "b", "video": "4"}),
        ("x,0,1,1\nx,12.5,2,3\nx,40,1,2", {"time": "2", "proxy": "3", "video": "4"}),
        ("a,b,c\n" + BODY, {"time": "1", "proxy": "2", "video": "3"}),
    ],
)
def test_columns_are_mapped_by_heading_or_number(tmp_path, content, columns):
    assert rows(read(tmp_path, content, columns=columns)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "proxies", "videos", "expected"),
    [
        ("time\n1,5\n", 1, 1, (1.5, 1, 1)),
        ("7\n", 1, 1, (7, 1, 1)),
        ("7,2\n", 1, 3, (7, 1, 2)),
        ("7,2\n", 3, 1, (7, 2, 1)),
        ("time,video\n7,2\n", 1, 3, (7, 1, 2)),
    ],
)
def test_a_column_may_be_missing_where_there_is_only_one(
    tmp_path, content, proxies, videos, expected
):
    assert rows(read(tmp_path, content, proxies, videos)) == [expected]


def test_what_was_skipped_or_ignored_is_noted(tmp_path):
    notes = " ".join(read(tmp_path, "ts,proxy,video,count\n1,1,1,5\nSum,,,5\n").notes)
    assert "time from 'ts'" in notes and "ignored 'count'" in notes and "line 3" in notes
    assert read(tmp_path, CLEAN).notes == ()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n \n", "is empty"),
        ("time,proxy,video\n", "holds no requests"),
        ("a,b,c\n" + BODY, "line 1: there is no time column.*'a', 'b', 'c'.*columns"),
        ("time,proxy\n1,1\n", "no video column, and the experiment has more than one"),
        ("time,time,proxy,video\n1,2,1,1\n", "2 columns are called 'time'"),
        ("1,1,1,1\n", "4 columns and no header"),
        ("5,1\n" + BODY, "line 2: the row has 3 cells"),
        (CLEAN + "50,5,1,1\n", "line 5: the row has 4 cells"),
        (CLEAN + "50,1\n", "line 5: video '' is missing"),
        (CLEAN + "#N/A,1,1\n", "line 5: time '#N/A'"),
        ("time,proxy,video\nsoon,1,1\n" + BODY, "line 2: time 'soon'"),
        ('time,proxy,video,note\n0,1,1,"open\n1,1,1,\n', "line 2: .*quotation mark"),
        ('time,proxy,video,note\n0,1,1,"a\nb"\n\nx,1,1,\n1,1,1', "line 5: time 'x'"),
        (b"PK\x03\x04", "workbook.*CSV"),
        ('[\n {"time": 1]', "line 2: the JSON is broken"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        (b"PAR1 and no more", "Parquet file is damaged"),
    ],
)
def test_a_faulty_log_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"log\.csv.*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"time": "when"}}, "no column is called 'when'"),
        ({"columns": {"tmie": "time"}}, "'tmie' is not one of time"),
        ({"encoding": "klingon"}, "not a text encoding"),
        ({"date_format": "dd/mm/yyyy"}, "day-first"),
        ({"date_format": "%Q"}, "date_format"),
    ],
)
def test_wrong_settings_are_named(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, CLEAN, **options)


def test_limits_of_rows_and_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "MAX_REQUESTS", 2)
    with pytest.raises(InputError, match="more than 2 rows"):
        read(tmp_path, CLEAN + BODY * 100)
    monkeypatch.setattr(text, "MAX_LOG_BYTES", 100)
    with pytest.raises(InputError, match="more than 100 bytes"):
        read(tmp_path, gzip.compress(bytes(1000)))


CELLS = [
    *("time", "date", "proxy", "video", "viewer", "action", "position", "seek", "Total", "#", '"'),
    *("", "1", "2", "-1", "1e999", "1,5", "1.5.", "5 ms", "1700000000", "nan", "٣", "é", "a b"),
    *("1:02", "1:02:03", "1/2/24", "2024-01-31T10:00Z", "9999-99-99 99:99", "20240131100000"),
]
cells = st.sampled_from(CELLS) | st.text(max_size=3)


@pytest.mark.filterwarnings("error")
@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    header=st.sampled_from(["", "time", "date,time", "time,action,viewer,position", "time,video"]),
    body=st.lists(st.lists(cells, min_size=1, max_size=4), max_size=3),
    separator=st.sampled_from(",;\t "),
)
def test_any_text_is_read_or_refused_by_name(tmp_path_factory, header, body, separator):
    content = "\n".join(separator.join(row) for row in [header.split(","), *body])
    try:
        drawn = read(tmp_path_factory.getbasetemp(), content, 1, 1)
    except InputError as error:
        assert "log.csv" in str(error)
    else:
        assert drawn.requests["time"].between(0, drawn.duration).all()
