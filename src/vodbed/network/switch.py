"""The sandbox's own Open vSwitch daemons."""

import ctypes
import os
import re
import socket
from contextlib import suppress
from pathlib import Path

from vodbed.domain.errors import RunError
from vodbed.system.children import Children
from vodbed.system.namespaces import call
from vodbed.system.sockets import enlarge, take_drops

_PIDFD_GETFD = 438  # the same number on every architecture
_START_S = 60


class OpenVSwitch:
    def __init__(self, children: Children, folder: Path, wanted: str) -> None:
        """`wanted` is auto, kernel or userspace; `datapath` is what that came to."""
        for name in ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR"):
            os.environ[name] = str(folder)
        self.datapath = _choose_datapath(wanted)
        database, door = str(folder / "conf.db"), folder / "db.sock"
        call("ovsdb-tool", "create", database)
        quiet = "-vANY:syslog:off", "-vconsole:err"
        children.start(
            "the switch's database", ["ovsdb-server", database, f"--remote=punix:{door}", *quiet]
        )
        children.wait_for(door.exists, "the switch's database did not start", _START_S)
        call("ovs-vsctl", "--no-wait", "--retry", "init")
        only_userspace = ["--disable-system"] if self.datapath == "userspace" else []
        self.daemon = children.start("the switch", ["ovs-vswitchd", *only_userspace, *quiet])
        self._control = folder / f"ovs-vswitchd.{self.pid}.ctl"
        self._ports: list[socket.socket] = []
        self._dropped = 0

    @property
    def pid(self) -> int:
        return self.daemon.process.pid

    def adopt_ports(self) -> None:
        """Borrow the userspace switch's packet sockets, to enlarge them and read their drops.

        It leaves them at the default size, about 90 packets, which one pause overflows. Where the
        kernel will not lend them, the captures still show any loss.
        """
        table = Path("/proc/net/packet").read_text().splitlines()[1:]
        packet_sockets = {f"socket:[{row.split()[-1]}]" for row in table}
        libc = ctypes.CDLL(None)
        with suppress(OSError), os.fdopen(os.pidfd_open(self.pid)) as daemon:
            for link in Path(f"/proc/{self.pid}/fd").iterdir():
                if os.path.realpath(link).rpartition("/")[2] in packet_sockets:
                    borrowed = libc.syscall(_PIDFD_GETFD, daemon.fileno(), int(link.name), 0)
                    if borrowed >= 0:
                        self._ports.append(socket.socket(fileno=borrowed))
                        enlarge(self._ports[-1])

    def dropped(self) -> int:
        """Packets that came faster than the daemon read them, since it started.

        The kernel's datapath hands it only the packets that match no flow there yet.
        """
        if self.datapath == "kernel":
            shown = call("ovs-appctl", "--timeout=60", "--target", str(self._control), "dpctl/show")
            if not (lost := re.search(r"lookups:.* lost:(\d+)", shown)):
                raise RunError("the kernel switch does not say how many packets it dropped")
            return int(lost[1])
        self._dropped += sum(map(take_drops, self._ports))
        return self._dropped


def _choose_datapath(wanted: str) -> str:
    if wanted == "userspace":
        return wanted
    try:
        call("ovs-dpctl", "add-dp", "probe")
        call("ovs-dpctl", "del-dp", "probe")
    except RunError:
        if wanted == "kernel":
            raise RunError(
                "network.switch is `kernel`, but this kernel's openvswitch module cannot be used: "
                "run `sudo modprobe openvswitch`, or set it to `auto`"
            ) from None
        return "userspace"
    return "kernel"
