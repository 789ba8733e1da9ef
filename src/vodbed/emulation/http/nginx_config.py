"""The configuration of nginx at the origin and at a proxy. Paths start from its own folder."""

from collections.abc import Sequence
from math import ceil, inf

from vodbed.domain.hls import PROGRAM_PORT, VIEWER_PORT
from vodbed.domain.wire import LAN_PROXY_ADDRESS, ORIGIN_ADDRESS

PID_FILE = "nginx.pid"
VIDEOS = "videos"
CACHE = "viewers"
TRIM_EVERY_S = 10  # nginx's cache manager sleeps this long, and no directive changes that
LOCK_POLL_S = 0.5  # how often a request looks whether the fetch that it waits for is done
_FILE_HEADER_BYTES = 1024  # at most, in each cached file
_KEY_BYTES = 256  # twice what nginx needs for each

# No time-out may end a transfer, or let a second fetch start, while a run lasts.
_COMMON = """\
daemon off;
user root root;  # of the sandbox, where there may be no other user
worker_processes 1;
pid {pid_file};
lock_file nginx.lock;
error_log stderr warn;
events {{ worker_connections {connections}; }}
http {{
    types {{ application/vnd.apple.mpegurl m3u8; video/mp2t ts; }}
    log_format short '$msec $server_port $uri $status $body_bytes_sent $upstream_cache_status';
    access_log /dev/stdout short;
    client_body_temp_path temp;
    proxy_temp_path temp;
    fastcgi_temp_path temp;
    scgi_temp_path temp;
    uwsgi_temp_path temp;
    sendfile on;
    tcp_nopush on;
    keepalive_requests 1000000;
    keepalive_timeout 7d;
    client_header_timeout 7d;
    send_timeout 7d;
{servers}}}
"""
_ORIGIN = f"""\
    server {{
        listen {ORIGIN_ADDRESS}:{VIEWER_PORT} backlog=4096;
        listen {ORIGIN_ADDRESS}:{PROGRAM_PORT};
        root {VIDEOS};
    }}
"""
_PROXY = """\
    proxy_cache_path {name} keys_zone={name}:{keys} inactive=7d use_temp_path=off{limit};
    upstream origin_for_{name} {{
        server {origin}:{port} max_fails=0;
        keepalive 256;
        keepalive_requests 1000000;
        keepalive_timeout 1d;
    }}
    server {{
        listen {address}:{port} backlog=4096;
        location / {{
            proxy_pass http://origin_for_{name};
            proxy_http_version 1.1;
            proxy_set_header Connection "";
            proxy_connect_timeout 7d;
            proxy_read_timeout 7d;
            proxy_cache {cache};
            proxy_cache_valid 200 7d;
            proxy_cache_lock on;
            proxy_cache_lock_age 7d;
            proxy_cache_lock_timeout 7d;
        }}
    }}
"""


def origin_config(connections: int) -> str:
    return _COMMON.format(pid_file=PID_FILE, connections=connections, servers=_ORIGIN)


def proxy_config(connections: int, capacity: float, sizes: Sequence[int], block: int) -> str:
    """`sizes` are those of all segments. Programs get a cache of their own, and change no count."""
    limit = "" if capacity == inf else f" max_size={max_size(capacity, sizes, block)}"
    servers = "".join(
        _PROXY.format(
            name=name,
            port=port,
            cache=name if capacity >= min(sizes) else "off",
            keys=(1 << 20) + _KEY_BYTES * len(sizes),
            limit=limit,
            origin=ORIGIN_ADDRESS,
            address=LAN_PROXY_ADDRESS,
        )
        for name, port in ((CACHE, VIEWER_PORT), ("programs", PROGRAM_PORT))
    )
    return _COMMON.format(pid_file=PID_FILE, connections=connections, servers=servers)


def max_size(capacity: float, sizes: Sequence[int], block: int) -> int:
    """Room for `capacity` bytes of video. nginx counts whole blocks, and evicts on reaching it."""
    blocks = sum(ceil((size + _FILE_HEADER_BYTES) / block) for size in sizes)
    return (ceil(blocks * capacity / sum(sizes)) + 1) * block
