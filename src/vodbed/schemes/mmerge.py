"""MMerge: multicast stream merging by the Closest Target rule.

1. Each request starts a multicast. Its viewers also record the target: the nearest older stream.
2. A stream stops where that recording begins, and its viewers move to the target.
3. A stream that absorbs another, or whose target stops early, drops its recording and starts again
   with its current target. Without a target it runs to the end of the video.
4. A recording that reaches the end of the video is kept, and the stop stands.
5. Whatever a stream carries beyond the prefix comes from the origin, just in time.
6. A stream that has stopped for want of viewers is no target, and one without viewers joins none.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

from vodbed.schemes import (
    MIN_PREFIX,
    PREFIX,
    Limits,
    Scheme,
    Settings,
    Stream,
    Tuning,
    Video,
    Viewer,
    exact,
)


@dataclass(eq=False)
class Group:
    """A running stream and the viewers who depend on it."""

    multicast: Stream
    fetch: Stream
    viewers: list[Viewer]
    target: Group | None = None
    recordings: list[Tuning] = field(default_factory=list)


class MMerge(Scheme):
    """Each viewer starts a multicast, and records an older one until the two can merge."""

    name = "mmerge"
    source = "Xu et al., section 2.4"
    parameters = (PREFIX, MIN_PREFIX)

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=2, buffer=video.duration / 2, wait=0)

    def setup(self) -> None:
        self.running: list[Group] = []  # oldest first

    def on_request(self, viewer: Viewer) -> None:
        self.forget_stopped()
        if self.running and self.running[-1].multicast.offset == self.now:
            self.join_newest(viewer)
            return
        multicast = self.multicast(0, self.video.duration)
        fetch = self.fetch(self.prefix, self.video.duration, self.now)
        self.tune(viewer, multicast)
        self.running.append(Group(multicast, fetch, [viewer]))
        self.choose_target(self.running[-1])

    def forget_stopped(self) -> None:
        self.running = [group for group in self.running if not group.multicast.stopped]

    def join_newest(self, viewer: Viewer) -> None:
        """Requests of one instant share a stream."""
        group = self.running[-1]
        group.viewers.append(viewer)
        self.tune(viewer, group.multicast)
        if group.target:
            group.recordings.append(self.tune(viewer, group.target.multicast))

    def choose_target(self, group: Group) -> None:
        """Start recording the closest target, and plan to stop where the recording begins."""
        for recording in group.recordings:
            self.untune(recording, keep=False)
        place = self.running.index(group)
        group.target = self.running[place - 1] if place else None
        if group.target:
            target = group.target.multicast
            group.recordings = [self.tune(viewer, target) for viewer in group.viewers]
            stop = exact(self.now - target.offset)
        else:
            group.recordings = []
            stop = self.video.duration
        self.resize(group.multicast, stop)
        self.resize(group.fetch, stop)
        self.at(group.multicast.offset + stop, partial(self.stop, group))

    def stop(self, group: Group) -> None:
        stream = group.multicast
        if exact(stream.offset + stream.end) != self.now:
            return  # it was extended after this timer was set
        self.forget_stopped()
        if group not in self.running:
            return
        place = self.running.index(group)
        del self.running[place]
        if stream.end == exact(self.video.duration):
            return
        viewers = [viewer for viewer in group.viewers if not viewer.stopped]
        if viewers and group.target in self.running:
            group.target.viewers += viewers
            self.choose_target(group.target)
        if place < len(self.running) and self.running[place].target is group:
            self.choose_target(self.running[place])
