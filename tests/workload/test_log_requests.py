from dataclasses import replace
from itertools import permutations

import pandas as pd
import pytest
from helpers import builders
from helpers.request_logs import read, rows

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import Interaction
from vodbed.domain.plan import Plan
from vodbed.domain.video import Video
from vodbed.workload.draw import draw
from vodbed.workload.requests import request_table

CITIES = ("Zürich", "Oslo", "Москва")
FILES = tuple(
    Video(index, name, 100.0, 2e5, file=f"/films/{file}")
    for index, (name, file) in enumerate([("News", "n.mp4"), ("Talk", "t.mkv"), ("1917", "w.mp4")])
)


def log(proxies="1", videos="1"):
    pairs = [(proxy, video) for proxy in proxies.split("|") for video in videos.split("|")]
    return "time,proxy,video\n" + "".join(f"{n},{p},{v}\n" for n, (p, v) in enumerate(pairs))


def proxies_of(drawn):
    return [row[1] for row in rows(drawn)]


def test_names_find_the_experiments_proxies_and_videos(tmp_path):
    drawn = read(tmp_path, log("OSLO|Zu\u0308rich|москва|Proxy 2|1"), CITIES)
    assert (proxies_of(drawn), drawn.notes) == ([2, 1, 3, 2, 1], ())
    drawn = read(tmp_path, log(videos="talk|n|w.mp4|/vod/t.mkv?t=1|1917"), videos=FILES)
    assert [row[2] for row in rows(drawn)] == [2, 1, 3, 2, 3]


@pytest.mark.parametrize(
    "names", ["edge10|Edge2|berlin", "20417|9000|1234", "proxy-2|proxy-1|proxy-0"]
)
def test_other_names_are_numbered_alphabetically_and_noted(tmp_path, names):
    drawn = read(tmp_path, log(names))
    assert proxies_of(drawn) == [3, 2, 1]
    assert f"'{names.split('|')[0]}' is 3" in drawn.notes[0]


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        ("2|0", [3, 1]),
        ("47|1|70210", [2, 1, 3]),
        ("4|1|2", [3, 1, 2]),
        ("7|-3|2", [3, 1, 2]),
        ("18446744073709551615|18446744073709551614|2", [3, 2, 1]),
        ("f3a9|0b1c", [2, 1]),
    ],
)
def test_ids_may_start_at_zero_or_be_sparse_negative_or_hashed(tmp_path, ids, expected):
    drawn = read(tmp_path, log(videos=ids))
    assert [row[2] for row in rows(drawn)] == expected
    assert len(drawn.notes) == 1


def test_rows_after_the_duration_need_not_fit(tmp_path):
    content = "timestamp,video\n1000000000,a\n1000000060,b\n1500000000,c\n"
    assert rows(read(tmp_path, content, 1, 2, duration=3600.0)) == [(0, 1, 1), (60, 1, 2)]


def test_code_pages(tmp_path):
    assert proxies_of(read(tmp_path, log("Oslo|Zürich").encode("cp1252"), CITIES)) == [2, 1]
    cyrillic = log("Москва").encode("cp1251")
    with pytest.raises(InputError, match=r"line 2.*workload\.encoding"):
        read(tmp_path, cyrillic, CITIES)
    assert proxies_of(read(tmp_path, cyrillic, CITIES, encoding="cp1251")) == [3]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("Oslo|0", "'0' is out of range.*from 1"),
        ("1|4", "'4' is out of range.*3 proxies"),
        ("Oslo|4000", "'4000' is unknown"),
        ("1|1.5", "not whole"),
        ("a|n/a", "missing"),
        ("Oslo|Olso", "'Olso' is unknown.*'Zürich', 'Oslo'"),
        ("a|d|b|c", "'d' does not fit: the log names 4 proxies"),
    ],
)
def test_a_proxy_that_is_not_there_is_refused(tmp_path, names, message):
    with pytest.raises(InputError, match=f"line 3: proxy .*{message}"):
        read(tmp_path, log(names), CITIES)


def test_a_name_of_two_proxies_is_refused(tmp_path):
    with pytest.raises(InputError, match="more than one proxy"):
        read(tmp_path, log("Oslo"), ("Oslo", "oslo"))


def test_the_order_of_rows_does_not_matter_even_for_ties(tmp_path):
    for order in permutations(["5,b,1", "5,a,2", "5,a,1", "2,b,1"]):
        assert rows(read(tmp_path, "\n".join(order))) == [
            (2, 2, 1),
            (5, 1, 1),
            (5, 1, 2),
            (5, 2, 1),
        ]


def test_rates_are_those_observed_within_the_duration(tmp_path):
    content = "10,1,1\n20,1,1\n40,2,1\n"
    drawn = read(tmp_path, content, 2, 1)
    assert (drawn.duration, drawn.rates.tolist()) == (40, [[0.05], [0.025]])
    drawn = read(tmp_path, content, 2, 1, duration=25.0)
    assert (drawn.duration, drawn.rates.tolist()) == (25, [[0.08], [0]])
    assert "left out, after the workload's duration of 25 s: 1." in drawn.notes[-1]
    with pytest.raises(InputError, match=r"after `workload\.duration`"):
        read(tmp_path, content, 2, 1, duration=5.0)


def test_actions_follow_their_viewers_latest_play(tmp_path):
    lines = ["9,ann,Stop,", "8,ann,play,", "1,ann,play,", "3,ann,seek,50", "2,bob,pause,"]
    drawn = read(tmp_path, "\n".join(["time,user,event,position", *lines]), 1, 1)
    assert drawn.requests[["time", "viewer", "action", "position"]].to_numpy().tolist() == [
        [1, 0, "play", 0],
        [3, 0, "seek", 50],
        [8, 2, "play", 0],
        [9, 2, "leave", 0],
    ]
    assert drawn.rates.item() == 2 / 9
    assert "follow no play" in drawn.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,action\n1,play\n2,pause", "line 3.*`viewer` column"),
        ("time,action,viewer\n1,play,a\n2,seek,a", "line 3.*`position` column"),
        ("time,action\n1,play\n2,rewind", "line 3.*not one of play"),
        ("time,position\n1,0\n2,100", "line 3.*end of the video"),
        ("time,action,viewer\n2,pause,a", "no row's action is play"),
    ],
)
def test_faulty_actions_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, 1, 1)


@pytest.mark.parametrize("interaction", [None, Interaction(0.02, 5.0, 0.02, 0.01)])
@pytest.mark.parametrize("save", [pd.DataFrame.to_csv, pd.DataFrame.to_parquet])
@pytest.mark.parametrize(("rate", "duration"), [(1.0, 200.0), (2e6, 1e-4)], ids=["sparse", "ties"])
def test_the_request_table_reads_back_as_the_same_requests(
    tmp_path, interaction, save, rate, duration
):
    built = builders.experiment(proxies=3, catalogue=FILES, rate=rate, duration=duration)
    built = replace(built, workload=replace(built.workload, interaction=interaction))
    drawn = draw(built)
    table = request_table(Plan(built, 1, drawn.requests, drawn.duration, drawn.rates, ()))
    assert table[["request", "proxy", "video", "viewer"]].min().tolist() == [1, 1, 1, 1]
    again = read(tmp_path, save(table, index=False), ("3", "2", "1"), FILES)
    pd.testing.assert_frame_equal(again.requests, drawn.requests, check_exact=True)
