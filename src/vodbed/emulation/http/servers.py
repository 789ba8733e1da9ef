"""Inside the sandbox: runs nginx at the origin and at each proxy while one scheme plays."""

from __future__ import annotations

import os
import resource
import shutil
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from vodbed.domain.errors import RunError
from vodbed.domain.hls import PLAYLIST, SegmentedVideo
from vodbed.domain.topology import ORIGIN
from vodbed.emulation.http import nginx_config
from vodbed.emulation.sandbox_messages import NginxJobs, NginxReports, NodeReports
from vodbed.network.host_program import HostProgram, stop
from vodbed.network.network import Network
from vodbed.system.children import Children
from vodbed.system.namespaces import inside, set_sysctls

_START_S = 60
_MOST_CONNECTIONS = 8192
_LOOK_EVERY_S = 0.1


class Servers:
    def __init__(self, children: Children, network: Network, folder: Path, jobs: NginxJobs) -> None:
        """`folder` is private, in memory, and vanishes with the sandbox."""
        self._children, self._network, self._jobs = children, network, jobs
        self._folder = folder / "nginx"
        self._running: dict[str, HostProgram] = {}
        self._proxies = [f"proxy-{job.index + 1}" for job in jobs.proxies]
        self._over = threading.Event()
        self._cache_peak = 0
        # Before 1.19.5 there is no such option.
        usage = subprocess.run([jobs.nginx, "-h"], capture_output=True, text=True).stderr
        self._log_option = ["-e", "stderr"] if "-e filename" in usage else []

    def around(self, play: Callable[[], NodeReports]) -> NginxReports:
        """Each scheme gets new servers, with empty caches."""
        self._start_all()
        watcher = threading.Thread(target=self._watch_caches, daemon=True)
        watcher.start()
        node_reports = play()
        self._over.set()
        watcher.join()
        failures = self._failures()
        stop(self._running.values())
        shutil.rmtree(self._folder)
        # The connections' last packets must not reach the next scheme's captures.
        self._children.sleep_until(time.monotonic() + self._jobs.origin.timing.wan.overdue)
        return NginxReports(**vars(node_reports), failures=failures, cache_peak=self._cache_peak)

    def _start_all(self) -> None:
        jobs, topology = self._jobs, self._network.topology
        videos = [SegmentedVideo(video, jobs.segment_s) for video in jobs.origin.videos]
        for video, source in zip(videos, jobs.origin.files, strict=True):
            _publish(video, source, self._folder / "origin" / nginx_config.VIDEOS)
        sizes = [video.size(index) for video in videos for index in range(len(video))]
        connections = min(resource.getrlimit(resource.RLIMIT_NOFILE)[0], _MOST_CONNECTIONS)
        block = os.statvfs(self._folder).f_bsize
        self._start("origin", ORIGIN, nginx_config.origin_config(connections))
        for name, host, job in zip(self._proxies, topology.proxies, jobs.proxies, strict=True):
            config = nginx_config.proxy_config(connections, job.setup.capacity, sizes, block)
            self._start(name, host, config)
        self._children.wait_for(self._are_listening, "nginx did not start", _START_S)

    def _start(self, name: str, host: str, config: str) -> None:
        home, results, pid = self._folder / name, self._jobs.folder, self._network.pid(host)
        home.mkdir(exist_ok=True)
        for path in (home / "nginx.conf", results / f"nginx-{name}.conf"):
            path.write_text(config)
        with inside(pid):  # or TCP would start from what it learnt in the scheme before
            set_sysctls({"ipv4/tcp_no_metrics_save": 1})
        as_a_node = ["nice", "-n", str(min(os.nice(0), 0)), "--"]
        command = [*as_a_node, self._jobs.nginx, *self._log_option]
        command += ["-p", f"{home}/", "-c", "nginx.conf"]
        self._running[name] = HostProgram(pid, command, results / f"nginx-{name}.txt", home)

    def _are_listening(self) -> bool:
        """nginx writes its process id once its sockets are open."""
        if failures := self._failures():
            raise RunError(failures[0])
        return all((self._folder / name / nginx_config.PID_FILE).exists() for name in self._running)

    def _failures(self) -> list[str]:
        return [
            f"nginx at {name.replace('-', ' ')} {program.failure() or 'ended early'}"
            for name, program in self._running.items()
            if not program.running
        ]

    def _watch_caches(self) -> None:
        caches = [self._folder / name / nginx_config.CACHE for name in self._proxies]
        over = False
        while not over:
            began = time.monotonic()
            self._cache_peak = max(self._cache_peak, _bytes_in(caches))
            over = self._over.wait(max(_LOOK_EVERY_S, 20 * (time.monotonic() - began)))
        self._cache_peak = max(self._cache_peak, _bytes_in(caches))


def _publish(video: SegmentedVideo, source: Path, root: Path) -> None:
    (root / video.folder).mkdir(parents=True)
    (root / video.folder / PLAYLIST).write_text(video.playlist())
    with source.open("rb") as file:
        for index in range(len(video)):
            (root / video.path(index)).write_bytes(file.read(video.size(index)))


def _bytes_in(folders: Sequence[Path]) -> int:
    total = 0
    for folder in folders:
        for entry in os.scandir(folder):
            with suppress(FileNotFoundError):  # evicted meanwhile
                total += entry.stat().st_size
    return total
