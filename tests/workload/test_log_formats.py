import gzip
import json
import random

import pytest
from helpers.request_logs import access_line, read, rows

from vodbed.domain.errors import InputError
from vodbed.domain.video import Video
from vodbed.workload.log import json_lines, w3c

EPOCH = 1714557600  # 2024-05-01 10:00:00 UTC
AGENT = "Mozilla/5.0 (X11; Linux, x86_64) [en]"
# Minute, client, method, URL and status. Three of them are plays.
REQUESTS = [
    (0, "192.0.2.1", "GET", "/v/b.mp4?token=1&id=5", 200),
    (1, "2001:db8::2", "GET", "/v/a.mp4", 200),
    (2, "192.0.2.3", "GET", "/v/gone.mp4", 404),
    (3, "192.0.2.3", "HEAD", "/v/a.mp4", 200),
    (4, "192.0.2.3", "GET", "/favicon.ico", 200),
    (5, "192.0.2.4", "GET", "/v/b.mp4?token=2", 304),
]
EXPECTED = [(0, 1, 2), (60, 1, 1), (300, 1, 2)]


def written(template, header=""):
    lines = []
    for minute, client, method, url, status in REQUESTS:
        path, _, query = url.partition("?")
        values = {
            "IP": client,
            "CLF": f"01/May/2024:10:0{minute}:00 +0000",
            "CLOCK": f"10:0{minute}:00",
            "EPOCH": EPOCH + 60 * minute,
            "METHOD": method,
            "URL": url,
            "PATH": path,
            "QUERY": query or "-",
            "STATUS": status,
            "AGENT": AGENT,
            "TOOK": f"0.{7 * minute % 5}1",
        }
        line = template
        for name, value in values.items():
            line = line.replace(f"${name}", str(value))
        lines.append(line + "\n")
    return header + "".join(lines)


COMMON = '$IP - - [$CLF] "$METHOD $URL HTTP/1.1" $STATUS 1000'
COMBINED = COMMON + ' "-" "$AGENT"'
IIS = "#Software: IIS\n#Fields: date time s-ip cs-method cs-uri-stem cs-uri-query c-ip sc-status\n"
LOGS = {
    "common": written(COMMON),
    "combined": written(COMBINED),
    "virtual host": written("example.org:443 " + COMBINED),
    "extra fields": written(COMBINED + ' "-" rt=$TOOK'),
    "field before the request": written(COMBINED.replace("] ", '] "example.org" ')),
    "escaped quotes": written(COMBINED.replace("$AGENT", r"a \"b\" c\\")),
    "syslog": written("May  1 $CLOCK web nginx[12]: " + COMBINED),
    "iso time": written(COMBINED.replace("$CLF", "2024-05-01T$CLOCK+00:00")),
    "squid": written(
        "$EPOCH.250    12 $IP TCP_MISS/$STATUS 9 $METHOD http://example.org$URL - HIER_NONE/- -"
    ),
    "iis": written("2024-05-01 $CLOCK 10.0.0.1 $METHOD $PATH $QUERY $IP $STATUS", IIS),
    "cloudfront": written(
        "2024-05-01\t$CLOCK\tAAA1\t$IP\t$METHOD\t$PATH\t$STATUS\t$AGENT\t$QUERY\t$TOOK",
        "#Version: 1.0\n#Fields: date time x-edge-location c-ip cs-method cs-uri-stem sc-status "
        "cs(User-Agent) cs-uri-query time-taken\n",
    ),
    "w3c with quotes": written(
        '2024-05-01 $CLOCK "$AGENT" $IP $METHOD $URL $STATUS',
        "#Fields: date time cs(User-Agent) c-ip cs-method cs-uri sc-status\n",
    ),
    "nginx json": written(
        '{"time_local":"$CLF","remote_addr":"$IP","request":"$METHOD $URL HTTP/2.0",'
        '"status":"$STATUS","request_time":"$TOOK","http_user_agent":"\\x22"}'
    ),
    "nginx msec": written(
        '{"msec":$EPOCH.5,"request_time":$TOOK,"request_method":"$METHOD","request_uri":"$URL",'
        '"status":$STATUS,"remote_addr":"$IP"}'
    ),
    "caddy": written(
        '{"level":"info","ts":$EPOCH.5,"request":{"remote_ip":"$IP","method":"$METHOD","uri":"$URL",'
        '"headers":{"User-Agent":["$AGENT"]},"tls":{"server_name":"x"}},"user_id":"",'
        '"duration":$TOOK,"status":$STATUS,"resp_headers":{"Server":["Caddy"],"Date":["x"]}}'
    ),
    "cloudflare": written(
        '{"ClientIP":"$IP","ClientRequestMethod":"$METHOD","ClientRequestURI":"$URL","RayID":"a",'
        '"EdgeEndTimestamp":1,"EdgeResponseStatus":$STATUS,"EdgeStartTimestamp":$EPOCH000000000}'
    ),
    "table": written(
        "$TOOK,2024-05-01T$CLOCKZ,$IP,$METHOD,$URL,$STATUS",
        "request_time,time_iso8601,remote_addr,method,uri,status\n",
    ),
}
LOGS["json array"] = json.dumps([json.loads(x) for x in LOGS["caddy"].splitlines()], indent=1)
LOGS["table, one odd duration"] = LOGS["table"].replace("0.01", "n/a", 1) + "```\n"
LOGS["json, stray comma"] = "// edited\n" + LOGS["caddy"].replace("}}\n", "},}\n")
LOGS["gzip"] = gzip.compress(LOGS["combined"].encode(), mtime=0)


@pytest.mark.parametrize("name", LOGS)
def test_a_servers_log_is_read_as_it_is(tmp_path, name):
    drawn = read(tmp_path, LOGS[name], 1, 2)
    notes = " ".join(drawn.notes)
    assert rows(drawn) == EXPECTED
    assert "1 failed request; 1 with another method than GET; 1 for what seems no video" in notes
    assert "clients (3)" in " ".join(read(tmp_path, LOGS[name], 2, 2, spread="client").notes)


@pytest.mark.parametrize("tail", ['"GET /a.mp4 HTTP/1.1" 200 1', "/a.mp4"])
def test_the_offset_from_utc_belongs_to_the_time(tmp_path, tail):
    stamps = ["02:59:50 +0200", "02:00:10 +0100"]
    content = "".join(f"192.0.2.1 - - [27/Oct/2024:{stamp}] {tail}\n" for stamp in stamps)
    assert rows(read(tmp_path, content, 1, 1, columns={"time": "4"})) == [(0, 1, 1), (20, 1, 1)]


def test_fields_of_an_access_log_by_number_or_name(tmp_path):
    content = written("$IP " + COMBINED.replace("$IP", "192.0.2.9") + " edge-$STATUS")
    for proxy, expected in (("host", [1, 3, 2]), ("12", [1, 1, 2])):
        drawn = read(tmp_path, content, 3, 2, columns={"time": "5", "video": "7", "proxy": proxy})
        assert [row[1] for row in rows(drawn)] == expected
    with pytest.raises(InputError, match="field 7 is the status"):
        read(tmp_path, LOGS["combined"], 1, 2, columns={"time": "4", "video": "7"})


@pytest.mark.parametrize(
    ("urls", "videos", "options"),
    [
        ("/watch?v=b&t=3 /watch?list=9&v=a /watch?v=b", [2, 1, 2], {}),
        ("/play?show=2&sig=x /play?show=1&sig=y /play?Expires=1&show=2", [2, 1, 2], {}),
        ("/stream.mp4?id=2 /stream.mp4?id=1 /a%20b.mp4 /a%20%62.mp4?v=2", [3, 2, 1, 1], {}),
        ("http://a.example.org/x.mp4 https://b.example.org/x.mp4", [1, 1], {}),
        ("http://example.org/x.mp4 http://example.net/x.mp4", [2, 1], {}),
        ("/videos/b /app.js / /videos/a", [2, 1], {}),
        ("/ep1.ts /ep2.ts /ep1.ts", [1, 2, 1], {}),
        ("/t/b/hd /x.mp4 /t/a/sd /t/b/sd", [2, 1, 2], {"video_pattern": r"/t/(\w+)/"}),
    ],
)
def test_a_video_is_its_path(tmp_path, urls, videos, options):
    content = "".join(access_line(time, url) for time, url in enumerate(urls.split()))
    assert [row[2] for row in rows(read(tmp_path, content, 1, 3, **options))] == videos


def test_a_path_finds_the_video_of_its_name(tmp_path):
    catalogue = tuple(Video(index, name, 9.0, 2e5) for index, name in enumerate("bca"))
    assert [row[2] for row in rows(read(tmp_path, LOGS["common"], 1, catalogue))] == [1, 3, 1]


def test_w3c_fields_may_change_midway(tmp_path):
    content = LOGS["iis"] + "#Fields: cs-uri-stem date time\n/v/a.mp4 2024-05-02 10:00:00\n"
    assert rows(read(tmp_path, content, 1, 2)) == [*EXPECTED, (86400, 1, 1)]


@pytest.mark.parametrize("name", ["combined", "squid", "iis", "caddy"])
def test_a_cut_last_line_is_skipped_but_another_layout_is_refused(tmp_path, name):
    drawn = read(tmp_path, LOGS[name] + LOGS[name].splitlines()[-1][:30], 1, 2)
    assert rows(drawn) == EXPECTED and "Skipped as unreadable" in drawn.notes[0]
    with pytest.raises(InputError, match=r"line [79] .*not a request of"):
        read(tmp_path, LOGS[name] + "0,1,1\n" * 3, 1, 2)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("0 2 4000\n60 1 300\n300 2 4000", {"format": "time-id-size"}),
        ("time id size\n0 2 4000\n60 1 300\n300 2 4000", {}),
        (f"7::9::4::{EPOCH}\n8::5::3.5::{EPOCH + 60}\n7::9::1::{EPOCH + 300}", {}),
        (
            f"7\t9\t4\t{EPOCH}\n8\t5\t3\t{EPOCH + 60}\n7\t9\t1\t{EPOCH + 300}",
            {"format": "movielens"},
        ),
        ("time~|~video\n0~|~b;c\n60~|~a\n300~|~b;c", {"separator": "~|~"}),
        ('0 b "x; y"\n60 a "x; y"\n300 b "x; y"', {"columns": {"time": "1", "video": "2"}}),
        ("0 /b,c.mp4\n60 /a,c.mp4\n300 /b,c.mp4", {}),
    ],
)
def test_traces_and_separators(tmp_path, content, options):
    assert rows(read(tmp_path, content, 1, 2, **options)) == EXPECTED


def test_three_bare_numbers_name_the_key_that_settles_them(tmp_path):
    assert "time-id-size" in " ".join(read(tmp_path, "0 1 4000\n5 2 4000").notes)
    with pytest.raises(InputError, match=r"out of range.*time-id-size"):
        read(tmp_path, "0 0 10\n5 2 30")
    assert rows(read(tmp_path, "0 0 10\n5 2 30", format="table")) == [(0, 1, 1), (5, 3, 2)]


def test_a_duration_is_never_taken_for_the_time(tmp_path):
    with pytest.raises(InputError, match="how long each request took"):
        read(tmp_path, written("$TOOK,$URL,$STATUS", "request_time,uri,status\n"), 1, 2)
    assert rows(read(tmp_path, "request_time,video\n9,1\n2,2", 1, 2)) == [(2, 1, 2), (9, 1, 1)]


def test_limits_of_the_parsers(tmp_path, monkeypatch):
    monkeypatch.setattr(w3c, "MAX_FIELD_LISTS", 1)
    monkeypatch.setattr(json_lines, "MAX_KEYS", 3)
    monkeypatch.setattr(json_lines, "MAX_ARRAY_CHARACTERS", 9)
    for content, message in [
        (LOGS["iis"] + LOGS["cloudfront"], "2 different `#Fields:` lines"),
        (LOGS["caddy"], "more than 3 keys"),
        (LOGS["json array"], "more than 9 characters"),
    ]:
        with pytest.raises(InputError, match=message):
            read(tmp_path, content, 1, 2)


SEGMENTS = "".join(access_line(4 * n, f"/v/a/720p/seg-{n}.ts") for n in range(5))
PIECES = [*'"[]{}\\ \t\n:,?#%-0é\0', "", "\\ud800", "#Fields:", "9" * 30, ".m3u8", "null", "HEAD"]


def damaged(content, draw):
    for _ in range(draw.choice([1, 2, 8])):
        at = draw.randrange(len(content) + 1)
        content = content[:at] + draw.choice(PIECES) + content[at + draw.choice([0, 1, 9, 400]) :]
    return content


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("layout", "content"),
    [
        ("combined", LOGS["virtual host"]),
        ("squid", LOGS["squid"]),
        ("w3c", LOGS["iis"]),
        ("json", LOGS["caddy"]),
        ("common", SEGMENTS),
    ],
    ids=["combined", "squid", "w3c", "json", "segments"],
)
def test_a_damaged_log_is_read_or_refused_by_name(tmp_path, layout, content):
    draw = random.Random(1)
    for _ in range(25):
        try:
            drawn = read(tmp_path, damaged(content, draw), 1, 9, format=draw.choice([layout, None]))
        except InputError as error:
            assert "log.csv" in str(error) or "workload.segment" in str(error)
        else:
            assert drawn.requests["time"].between(0, drawn.duration).all()
