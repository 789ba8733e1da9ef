"""What messages call a run's nodes."""

from vodbed.topology import Topology, proxy_id


def proxy_name(topology: Topology, index: int) -> str:
    plain, given = f"proxy {index + 1}", topology.names[proxy_id(index)]
    return plain if given in (plain, proxy_id(index), str(index + 1)) else f"{plain} ({given})"
