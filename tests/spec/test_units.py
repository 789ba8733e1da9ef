import pytest

from vodbed.spec.node import BadValue
from vodbed.spec.units import BITRATE, NUMBER, RATE, SHARE, SIZE, TIME, whole


@pytest.mark.parametrize(
    ("parser", "text", "value"),
    [
        (TIME, "20ms", 0.02),
        (TIME, "20 MS", 0.02),
        (TIME, "250µs", 0.00025),
        (TIME, "1,5 min", 90),
        (TIME, "2\xa0hours", 7200),
        (TIME, "1e3s", 1000),
        (TIME, "１０s", 10),
        (TIME, "0", 0),
        (SHARE, "0.1%", 0.001),
        (SHARE, "2 %", 0.02),
        (BITRATE, "200kbit", 200e3),
        (BITRATE, "1.5 Mb/s", 1.5e6),
        (BITRATE, "100mbps", 100e6),
        (BITRATE, "100MBPS", 100e6),
        (BITRATE, "1,000,000 bit/s", 1e6),
        (SIZE, "500MB", 500e6),
        (SIZE, "2gb", 2e9),
        (SIZE, "1 KiB", 1024),
        (SIZE, "188 bytes", 188),
        (RATE, "6/min", 0.1),
        (RATE, "360 requests per hour", 0.1),
        (RATE, "1/150s", 1 / 150),
        (NUMBER, "0,271", 0.271),
        (NUMBER.within("-1"), "−0.25", -0.25),
        (whole(0, 10**6), "1e3", 1000),
        (whole(0, 10**6), "007", 7),
        (whole(0, 2**63), "9007199254740993", 2**53 + 1),
    ],
)
def test_spellings(parser, text, value):
    assert parser(text) == value


@pytest.mark.parametrize(
    ("parser", "text", "cause"),
    [
        (TIME, "20", "no unit"),
        (TIME, "10m", "wrong unit"),
        (TIME, "1:30", "hours or minutes"),
        (TIME, "1,500ms", "thousands or decimals"),
        (TIME, "1.2.3s", "more than one decimal mark"),
        (TIME, "-1s", "too small"),
        (TIME, "1e99s", "too large"),
        (TIME, "1e999999999s", "wrong unit"),
        (TIME, "10²s", "wrong unit"),
        (SHARE, "0.5", "no unit"),
        (SHARE, "101%", "too large"),
        (BITRATE, "2MB/s", "bytes per second"),
        (BITRATE, "200k", "wrong unit"),
        (SIZE, "2Gb", "bits or bytes"),
        (RATE, "1/0s", "wrong unit"),
        (NUMBER, ".nan", "not a finite number"),
        (NUMBER, "inf", "not a finite number"),
        (NUMBER, "010", "octal"),
        (NUMBER, "0x10", "wrong unit"),
        (whole(1, 9), "2.5", "whole number"),
    ],
)
def test_ambiguous_or_impossible_values_are_refused(parser, text, cause):
    with pytest.raises(BadValue, match=cause):
        parser(text)
