"""Reading a million-line access log into requests, against pandas splitting it into cells."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
from figure import Figure

from vodbed.spec.load import load_document
from vodbed.workload.draw import draw

T = TypeVar("T")
LINES = 1_000_000
VIDEOS = 2_000
CLIENTS = 50_000
DAYS = 7
MOST_TIMES = 5
AGENT = "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0"


def run() -> list[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch) / "access.log"
        plays = write_log(log)
        document = {"media": {"videos": VIDEOS}, "workload": {"log": log.name, "spread": "client"}}
        experiment = load_document(document, log.parent, "access log").points[0].experiment
        pandas_s, cells = cpu_time(lambda: len(pd.read_csv(log, sep=" ", header=None)))
        ours_s, requests = cpu_time(lambda: len(draw(experiment).requests))
    if (cells, requests) != (LINES, plays):
        raise RuntimeError(f"{requests} of {plays} plays were read, and pandas read {cells} lines")
    name, met = "Reading a million-line access log", ours_s <= MOST_TIMES * pandas_s
    return [Figure(name, ours_s, "CPU s", "pandas.read_csv", pandas_s, f"≤ {MOST_TIMES}×", met)]


def cpu_time(work: Callable[[], T]) -> tuple[float, T]:
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


def write_log(path: Path) -> int:
    """In the combined format, with each URL signed differently. Returns how many succeed."""
    random = np.random.default_rng(1)
    seconds = np.sort(random.integers(DAYS * 86400, size=LINES))
    clients, videos = random.integers(CLIENTS, size=LINES), random.zipf(1.2, LINES) % VIDEOS
    statuses = random.choice([200, 404], LINES, p=[0.98, 0.02])
    lines = zip(*(each.tolist() for each in (seconds, clients, videos, statuses)), strict=True)
    with path.open("w") as file:
        for number, (second, client, video, status) in enumerate(lines):
            clock = f"{second // 3600 % 24:02}:{second // 60 % 60:02}:{second % 60:02}"
            file.write(
                f"10.0.{client // 256}.{client % 256} - - [{second // 86400 + 1:02}/May/2024:"
                f'{clock} +0000] "GET /v/{video}.mp4?token={number:08x} HTTP/1.1" {status} '
                f'{1000 * video} "-" "{AGENT}"\n'
            )
    return int((statuses == 200).sum())
