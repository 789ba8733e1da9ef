"""Stops the origin's multicasts once no proxy needs them.

The origin answers a request before the proxies have dealt with the events just before it. So it
takes two steps, each of which comes out the same in whatever order the proxies' messages arrive:

1. A multicast takes no more viewers once all who were given it have stopped watching.
2. It then stops where the last proxy released it, which is later if a cache was still filling.
"""

from __future__ import annotations

from dataclasses import dataclass

from vodbed.domain.records import Release, Stream


@dataclass(slots=True, eq=False)
class Audience:
    stream: Stream
    watching: int = 0
    unreleased: int = 0  # viewers whose proxies may still need it
    needed_to: float = 0.0
    successor: Stream | None = None


class Audiences:
    def __init__(self) -> None:
        self.by_stream: dict[int, Audience] = {}
        self._by_person: dict[int, list[Audience]] = {}

    def is_closed(self, stream: Stream, now: float) -> bool:
        """Whether it would still be running, had all its viewers not left."""
        audience = self.by_stream.get(stream.id)
        return bool(audience and not audience.watching and now < stream.offset + stream.end)

    def add(self, person: int, streams: tuple[Stream, ...]) -> None:
        for stream in streams:
            if not stream.always_on:
                audience = self.by_stream.setdefault(stream.id, Audience(stream))
                audience.watching += 1
                audience.unreleased += 1
                self._by_person.setdefault(person, []).append(audience)

    def remove(self, person: int) -> None:
        for audience in self._by_person.pop(person, ()):
            audience.watching -= 1

    def forget_old(self, now: float) -> None:
        """Of the streams that ended as long ago as they lasted, no release is still on its way."""

        def is_old(audience: Audience) -> bool:
            return audience.stream.offset + 2 * audience.stream.end < now

        by_stream, by_person = self.by_stream, self._by_person
        while by_stream and is_old(by_stream[first := next(iter(by_stream))]):
            del by_stream[first]
        while by_person and all(map(is_old, by_person[first := next(iter(by_person))])):
            del by_person[first]

    def release(self, release: Release) -> Stream | None:
        """Returns the stream if this has stopped it."""
        audience = self.by_stream.get(release.stream)
        if audience is None:
            return None
        audience.unreleased -= release.viewers
        audience.needed_to = max(audience.needed_to, release.position)
        stream = audience.stream
        if audience.unreleased or audience.needed_to >= stream.end:
            return None
        stream.stopped_at = audience.needed_to
        return stream
