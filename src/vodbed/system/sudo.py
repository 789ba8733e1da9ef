"""Under sudo, what vodbed makes belongs to the user who called it."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Caller(NamedTuple):
    user: int
    group: int


def caller() -> Caller | None:
    user, group = os.environ.get("SUDO_UID", ""), os.environ.get("SUDO_GID", "")
    if user.isdecimal() and group.isdecimal() and os.geteuid() == 0:
        return Caller(int(user), int(group))
    return None


def give_to_caller(path: Path) -> None:
    # Shared folders of virtual machines, among others, have no owners to change.
    with suppress(OSError):
        if (owner := caller()) and path.lstat().st_uid == os.getuid():
            os.lchown(path, *owner)
