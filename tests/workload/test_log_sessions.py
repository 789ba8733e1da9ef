import pytest
from helpers.request_logs import access_line, read

from vodbed.domain.errors import InputError
from vodbed.domain.video import Video

VIDEOS = (Video(0, "news", 100.0, 2e5), Video(1, "talk", 100.0, 2e5))


def viewing(start, numbers, url="/vod/news/seg{n}.ts", client="192.0.2.1", **line):
    return "".join(
        access_line(
            start + 4 * place, url.format(n=n, t=n * 360000, q=360 << (n % 2)), client, **line
        )
        for place, n in enumerate(numbers)
    )


def events(folder, content, **options):
    requests = read(folder, content, 1, VIDEOS, **options).requests
    return [(row.time, row.action, VIDEOS[row.video].name) for row in requests.itertuples()]


@pytest.mark.parametrize(
    ("others", "segments"),
    [
        ("", "/vod/NAME/{q}p/seg-{n}.ts?token={n}"),
        ("", "/hls/NAME_{q}p_{n:05}.ts"),
        ("", "/hls/NAME/{n}.ts"),
        ("/hls/NAME.m3u8", "/hls/NAME{n}.ts"),
        ("/vod/NAME/master.m3u8 /vod/NAME/v360/index.m3u8", "/vod/NAME/v{q}/fileSequence{n}.ts"),
        ("/NAME/out.mpd /NAME/init-stream0.m4s", "/NAME/chunk-stream0-{n:05}.m4s"),
        ("/NAME/manifest.mpd", "/NAME/video={q}000-{t}.m4s"),
        ("", "/hls/NAME.mp4/seg-{n}-v1-a1.ts"),
        ("", "/vod/NAME/media_w1234_b{q}000_{n}.ts"),
    ],
)
def test_segments_become_a_play_and_a_leave(tmp_path, others, segments):
    content = ""
    for start, count, name in ((0, 10, "news"), (10, 25, "talk")):
        content += "".join(access_line(start, url) for url in others.replace("NAME", name).split())
        content += viewing(start, range(count), segments.replace("NAME", name))
    expected = [(0, "play", "news"), (10, "play", "talk"), (40, "leave", "news")]
    assert events(tmp_path, content, segment=4.0) == expected


def test_the_length_of_a_segment_is_judged_by_the_pace_and_noted(tmp_path):
    burst = "".join(access_line(0, f"/vod/news/seg{n}.ts") for n in range(3))
    content = burst + viewing(4, range(3, 10))
    assert events(tmp_path, content) == [(0, "play", "news"), (32, "leave", "news")]
    assert "A segment lasts 4 s, judging" in " ".join(read(tmp_path, content, 1, VIDEOS).notes)
    with pytest.raises(InputError, match=r"workload\.segment"):
        events(tmp_path, burst)


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        (viewing(2, range(3), client="192.0.2.2"), [0, 2, 14, 24]),
        (viewing(2, range(3), agent="Other/2.0"), [0, 2, 14, 24]),
        (viewing(30, range(3)), [0, 24, 30, 42]),
        (viewing(500, range(15, 18)), [0, 24, 500, 512]),
        (viewing(500, range(6, 9)), [0, 36]),
        (viewing(0, range(6), "/vod/news/audio/seg{n}.aac"), [0, 24]),
    ],
    ids=["another client", "another agent", "again", "later", "after a pause", "sound"],
)
def test_where_one_session_ends_and_the_next_begins(tmp_path, second, expected):
    assert [each[0] for each in events(tmp_path, viewing(0, range(6)) + second)] == expected


def test_segments_need_clients_unless_they_are_whole_videos(tmp_path):
    content = "time,url\n0,/a/seg1.ts\n4,/a/seg2.ts\n"
    with pytest.raises(InputError, match=r"no viewer column.*workload\.segment"):
        read(tmp_path, content, 1, 2)
    assert read(tmp_path, content, 1, 2, segment="none").requests["video"].tolist() == [0, 1]


def test_the_byte_ranges_of_one_viewing_are_one_play(tmp_path):
    content = "".join(access_line(time, "/news.mp4", status=206) for time in (0, 1, 50, 300))
    content += access_line(2, "/news.mp4", "192.0.2.2", 206)
    assert [each[0] for each in events(tmp_path, content)] == [0, 2, 300]
    assert len(events(tmp_path, content, session_gap=0.0)) == 5
