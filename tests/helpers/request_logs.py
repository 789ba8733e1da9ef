"""Reads a request log given as text or bytes."""

from dataclasses import replace

from helpers import builders
from vodbed.domain.experiment import LoggedWorkload
from vodbed.workload.draw import draw


def read(folder, content, proxies=3, videos=3, **options):
    """`proxies` is a number or their names; `videos` is a number or the catalogue."""
    path = folder / "log.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    topology = builders.star(proxies if isinstance(proxies, int) else len(proxies))
    if not isinstance(proxies, int):
        names = topology.names | dict(zip(topology.proxies, proxies, strict=True))
        topology = replace(topology, names=names)
    catalogue = builders.videos(videos) if isinstance(videos, int) else videos
    workload = LoggedWorkload(path, **options)
    return draw(builders.experiment(topology=topology, catalogue=catalogue, workload=workload))


def rows(drawn):
    """Time, proxy and video, numbered as in the log."""
    return [(row.time, row.proxy + 1, row.video + 1) for row in drawn.requests.itertuples()]


def access_line(second, url, client="192.0.2.1", status=200, agent="Player/1.0"):
    """A line of the combined format, so many seconds into a day."""
    clock = f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}"
    return (
        f'{client} - - [01/May/2024:{clock} +0000] "GET {url} HTTP/1.1" {status} 9 "-" "{agent}"\n'
    )
