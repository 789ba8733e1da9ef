import pytest
from helpers.request_logs import read

from vodbed.domain.errors import InputError

DAY = 86400


def times(folder, cells, heading="time", **options):
    content = "\n".join([heading, *cells.split("|")])
    return read(folder, content, 1, 1, **options).requests["time"].tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("7.25|5|100.0000004", [5, 7.25, 100]),
        ("1,234.5|2,000", [1234.5, 2000]),
        ("1.234,5|2.000", [1234.5, 2000]),
        ("1\u00a0234,5|１２", [12, 1234.5]),
        ("1.234|2", [1.234, 2]),
        ("500ms|2 s|1.5min", [0.5, 2, 90]),
        ("1700000010.000001|1700000000", [0, 10.000001]),
        ("1700000000000|1700000001500", [0, 1.5]),
        ("1700000000000000000|1700000001500000000", [0, 1.5]),
        ("0:00:05|1:02:03.5|25:00:00", [5, 3723.5, 90000]),
        ("14:00:05|14:01:05", [0, 60]),
        ("11:59 AM|12:01 pm|1:00:30 p.m.", [0, 120, 3690]),
        ("23:59:50|00:00:10", [0, 20]),
        ("0:05.5|2:00.0", [5.5, 120]),
        ("59:10|1:00:05", [3550, 3605]),
        ("2024-02-28 23:59:59.5|2024-03-01T00:00", [0, DAY + 0.5]),
        ("2024-03-31T01:59:00+01:00|2024-03-31T03:01:00+0200|2024-03-31 01:02Z", [0, 120, 180]),
        ("2024-01-01 10:00 -03:30|2024-01-01 15:00 GMT+1", [0, 1800]),
        ("2024-01-01 10:00 CET|2024-01-01 10:01 CET", [0, 60]),
        ("01/02/2024 10:00|13/02/2024 10:00", [0, 12 * DAY]),
        ("2/1/24 10:00 AM|2/13/24 10:00 PM", [0, 12.5 * DAY]),
        ("01/02/2024 10:00|01/02/2024 10:01", [0, 60]),
        ("01.02.2024 10:00:00|02.02.2024 10:00:00,5", [0, DAY + 0.5]),
        ("01.02.2024|03.02.2024", [0, 2 * DAY]),
        ("[31/Jan/2024:23:59:00 -0700]|[01/Feb/2024:00:00:00 -0700]", [0, 60]),
        ("Fri Mar  1 10:00:00 UTC 2024|Saturday, March 2nd, 2024 at 10:00 UTC", [0, DAY]),
        ("20240131|20240201", [0, DAY]),
        ("20240131235959|20240201000001", [0, 2]),
        ("20240131T235959Z|20240201T000001Z", [0, 2]),
    ],
)
def test_times_as_people_write_them(tmp_path, cells, expected):
    assert times(tmp_path, cells) == expected


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("time_ms", "500|1500", [0.5, 1.5]),
        ("Time (min)", "1|2.5", [60, 150]),
        ("time (µs)", "1|2", [1e-6, 2e-6]),
        ("timestamp_ms", "1700000000000|1700000001500", [0, 1.5]),
        ("time_s", "45352.5|45353", [45352.5, 45353]),
        ("date", "45352.5|45353", [0, DAY / 2]),
        ("date,time", "2024-01-01,23:00|2024-01-02,01:00", [0, 7200]),
        ("date,timestamp", "2024-01-01,2024-01-01 23:00|2024-01-02,2024-01-02 01:00", [0, 7200]),
        ("Time (ms since start)", "500|1500", [0.5, 1.5]),
        ("Time (h:mm:ss)", "0:00:01|0:01:00", [1, 60]),
        ("date time proxy", "2024-01-01 10:00:00 1|2024-01-01 10:00:05 1", [0, 5]),
        ("day,time", "1,5|2,90000", [5, 90000]),
        ("time;x", "1,234;|2,500;", [1.234, 2.5]),
    ],
)
def test_the_heading_gives_the_unit(tmp_path, heading, cells, expected):
    assert times(tmp_path, cells, heading) == expected


@pytest.mark.parametrize(
    ("cells", "message", "date_format", "expected"),
    [
        ("01/02/2024|02/02/2024", "day or the month", "day-first", [0, DAY]),
        ("01/02/2024|02/02/2024", "day or the month", "month-first", [0, 31 * DAY]),
        ("24-01-02|24-01-03", "date_format", "%y-%m-%d", [0, DAY]),
        ("10:30|10:45", "hours and minutes, or", "%H:%M", [0, 900]),
        ("10:30|10:45", "hours and minutes, or", "%M:%S", [630, 645]),
        ("45352.416666667|45352.417013889", "serial number", "spreadsheet", [0, 30]),
    ],
)
def test_what_is_ambiguous_needs_a_date_format(tmp_path, cells, message, date_format, expected):
    with pytest.raises(InputError, match=f"line [23].*{message}"):
        times(tmp_path, cells)
    assert times(tmp_path, cells, date_format=date_format) == expected


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("1|-2", "negative"),
        ("1|nan", "not a number"),
        ("1|1e999", "too large"),
        ("5|1,234", "decimals or thousands"),
        ("1.5|2,5|3.5", "another decimal mark"),
        ("1700000000|0|1700000001", "three years"),
        ("2024-01-01|2024-02-30", "a date like the others"),
        ("2024-01-01 10:00|2024-01-01 10:61", "not a possible time"),
        ("2024-01-01 10:00Z|2024-01-01 10:01", "no offset from UTC"),
        ("10:00:00|10:30", "fewer parts"),
    ],
)
def test_a_faulty_time_is_named_with_its_line(tmp_path, cells, message):
    with pytest.raises(InputError, match=rf"log\.csv, line 3: time .*{message}"):
        times(tmp_path, cells)


def test_seconds_that_start_again_each_day_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 4.*from the start of its 'day'"):
        times(tmp_path, "1,5|1,900|2,7", "day,time")


def test_the_start_of_dated_requests_is_noted(tmp_path):
    drawn = read(tmp_path, "time\n2024-01-01 11:00\n2024-01-01 10:00", 1, 1)
    assert drawn.notes == ("log.csv: Time 0 is the first request, at 2024-01-01 10:00.",)
