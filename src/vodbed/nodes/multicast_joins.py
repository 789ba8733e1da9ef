"""Has the kernel join and leave multicast groups, by IGMP.

Both take a lock that all network namespaces share, which a link going down or another run ending
can hold for a long time. So a thread of their own does the waiting, and the pacer goes on.
"""

import socket
import threading
from queue import SimpleQueue

from vodbed.system.sockets import set_slow_option


class MulticastJoins:
    def __init__(self) -> None:
        self._changes: SimpleQueue[tuple[str, bool] | None] = SimpleQueue()
        self._failure: OSError | None = None
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def join(self, group: str) -> None:
        if self._failure:
            raise self._failure
        self._changes.put((group, True))

    def leave(self, group: str) -> None:
        self._changes.put((group, False))

    def close(self) -> None:
        """Returns once every group is left."""
        self._changes.put(None)
        self._thread.join()

    def _work(self) -> None:
        # A socket each avoids the limit on groups per socket. The packets come to whichever socket
        # is bound to their port.
        joined: dict[str, socket.socket] = {}
        try:
            for group, joining in iter(self._changes.get, None):
                if joining:
                    joined[group] = _member_of(group)
                elif group in joined:
                    joined.pop(group).close()
        except OSError as error:
            self._failure = error
        for member in joined.values():
            member.close()


def _member_of(group: str) -> socket.socket:
    member = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    request = socket.inet_aton(group) + socket.inet_aton("0.0.0.0")
    try:
        set_slow_option(member, socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
    except OSError as error:
        raise OSError(f"cannot join {group}: {error.strerror}") from None
    return member
