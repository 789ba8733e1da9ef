"""Joins many of the userspace switch's ports to the relay by one cable, with a VLAN tag for each.

That switch looks at every interface each time that it takes 32 packets from one, so with 100
proxies it spends most of its time finding nothing. A patch port is no interface. Here each of the
router's ports is one, and leads to a bridge that only adds and removes the tag. The controller
sees the same ports as ever, and no host or capture sees a tag.
"""

from collections.abc import Sequence

from vodbed.network.wiring import TRUNK, Cable
from vodbed.system.namespaces import call

_BRIDGE = "trunk"
_TRUNK_PORT = 60000  # beyond every tag, which is also the number of its patch port
_TAG_PRESENT = 0x1000


def patch_port(cable: Cable) -> str:
    """The far side of the router's own."""
    return f"{_BRIDGE}-{cable.tag}"


def add_bridge(cables: Sequence[Cable]) -> None:
    """Call once the trunk's interfaces exist."""
    words = ["set", "Open_vSwitch", ".", "other_config:vlan-limit=2"]  # a user's tag, and ours
    # Every join has the switch work out all its cached flows again, so it should keep few.
    words += ["other_config:max-idle=500"]
    words += ["--", "add-br", _BRIDGE, "--", "set", "bridge", _BRIDGE]
    words += ["datapath_type=netdev", "fail_mode=secure", "protocols=OpenFlow13"]
    words += _add_port(TRUNK[0], _TRUNK_PORT)
    flows = []
    for cable in cables:
        peer = f"options:peer={cable.a.interface}"
        words += [*_add_port(patch_port(cable), cable.tag), "type=patch", peer]
        add_tag = f"push_vlan:0x8100,set_field:{_TAG_PRESENT | cable.tag}->vlan_vid"
        flows += [
            f"in_port={cable.tag},actions={add_tag},output:{_TRUNK_PORT}",
            f"in_port={_TRUNK_PORT},dl_vlan={cable.tag},actions=pop_vlan,output:{cable.tag}",
        ]
    call("ovs-vsctl", *words)
    call("ovs-ofctl", "-O", "OpenFlow13", "add-flows", _BRIDGE, "-", stdin="\n".join(flows))


def _add_port(name: str, number: int) -> list[str]:
    add = ["--", "add-port", _BRIDGE, name]
    return [*add, "--", "set", "interface", name, f"ofport_request={number}"]
