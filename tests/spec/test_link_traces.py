from bisect import bisect_right
from random import Random

import pytest
from helpers.damage import damaged

from vodbed.domain.errors import InputError
from vodbed.spec.link_trace import read_trace
from vodbed.spec.rate_trace import MAX_ROWS, TraceOptions

PHONE_LOG = "Timestamp,Speed,NetworkMode,DL_bitrate,UL_bitrate,State\n" + "".join(
    f"2020.01.01_10.00.0{second},-,5G,{rate},{rate // 10},D\n"
    for second, rate in [(1, 2400), (1, 0), (4, 1200)]
)
# Each is 2.4, 0 and 1.2 Mbit/s, for a second each.
SAME = [
    ("0.0\t2.4\n1.0\t0\n2.0\t1.2\n", "", "column 2 as rates in Mbit/s (a guess"),
    ("100 2.4\n101 0\n102 1.2\n", "", "column 1 as times in s (a guess"),
    (PHONE_LOG, "", "'DL_bitrate' as rates in kbit/s"),
    ("Time (ms);Throughput (kB/s)\n0;300,0\n1000;0\n2000;150\n", "", "rates in kB/s, and"),
    ("# time_s rate_bps\n0 2.4e6\n1 0\n2 1.2e6\n", "", "rates in bps, and"),
    (
        "time,bw\n2024-01-01 10:00:00,2.4\n2024-01-01 10:00:01,0\n2024-01-01 10:00:02,1.2",
        "",
        "dates",
    ),
    ("bandwidth (kbps)\n2400\n0\n1200\n", "", "each row as 1 s (a guess"),
    ("2.4\n0\n1.2\n", "interval: 1s", "each row as 1 s:"),
    ("0 2400\n1000 0\n2000 1200\n", "rate_unit: kbit, time_unit: ms", "rates in kbit, and"),
    ("0 9 2.4\n1 9 0\n2 9 1.2\n", "column: 3", "column 3 as rates"),
]


@pytest.fixture
def topology(experiment, tmp_path):
    def topology(content, keys=""):
        (tmp_path / "t").write_text(content)
        trace = f"{{file: t, {keys}}}" if keys else "t"
        return experiment(f"topology: {{proxies: 1, wan: {{trace: {trace}}}}}").topology

    return topology


@pytest.mark.parametrize(("content", "keys", "note"), SAME, ids=range(len(SAME)))
def test_rates_become_delivery_times(topology, content, keys, note):
    built = topology(content, keys)
    assert built.links[1].down.trace == (*range(5, 1001, 5), *range(2010, 3001, 10))
    (said,) = built.notes
    assert note in said
    assert "a mean of 1.2 Mbit/s over 3 s" in said


def test_fractions_of_a_packet_carry_over_and_a_last_outage_counts(topology):
    trace = (
        topology("".join(f"{row / 100} {row < 100:d}\n" for row in range(200))).links[1].down.trace
    )
    assert (len(trace), bisect_right(trace, 500), trace[-1]) == (83, 41, 2000)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("2500\n3100\n1200\n", "For rates, write"),
        ("2.5\n3.1\n", "For rates, write"),
        ("1000\n2000\n3000\n", "may be rates or times"),
        ("5000\n" * 2000, "may be rates or times"),
        ("0 2500\n1 3100\n", "rate_unit"),
        ("0 2.5\n500 3.1\n", "time_unit"),
        ("0 1 2\n1 2 3\n", "column"),
        ("3.1 1\n2.5 1\n", "line 2: column 1 falls"),
        ("0 2.5\n1 -3\n", "line 2: column 2: '-3' is not a rate"),
        ("time,rate\n0,2\n1,2,5\n", "line 3: 3 cells"),
        ("time;rate_kbps\n0;2.500\n1;900\n", "line 2: the point in '2.500' may mark thousands"),
        (PHONE_LOG + "Total,,,3600,360\n", "line 5: this looks like a row of totals"),
        ("0 0\n1 0\n", "carries 0 MB"),
        ("time rate_gbps\n0 100\n10 100\n", "1,500 bytes to 30 GB"),
    ],
    ids=range(14),
)
def test_a_doubtful_trace_is_refused(topology, content, message):
    with pytest.raises(InputError, match=message):
        topology(content)


def test_mahimahi_can_be_named_and_is_noted_while_short(topology):
    built = topology("1000\n2000\n", "format: mahimahi")
    assert (built.links[1].down.trace, built.notes) == ((1000, 2000), ())
    assert "Mahimahi's times in ms, a mean of 6 Mbit/s" in topology("2\n3\n5\n8\n").notes[0]
    assert topology("".join(f"{time}\n" for time in range(1, 1001))).notes == ()


def test_the_rows_are_limited(topology, monkeypatch):
    monkeypatch.setattr("vodbed.spec.rate_trace.MAX_ROWS", MAX_ROWS // 100)
    with pytest.raises(InputError, match="1 to 2,000 rows"):
        topology("".join(f"{row} 1\n" for row in range(2001)))


@pytest.mark.parametrize("seed", ["0\n5\n5\n12\n", *(each[0] for each in SAME[:7])], ids=range(8))
def test_damaged_traces_are_loaded_or_refused(tmp_path, seed):
    random, path = Random(seed), tmp_path / "t"
    for _ in range(60):
        path.write_bytes(damaged(seed.encode(), random))
        try:
            times, _ = read_trace(path, TraceOptions())
        except InputError as error:
            assert str(error).startswith(str(path))
        else:
            assert times[-1] > 0
            assert list(times) == sorted(times)
