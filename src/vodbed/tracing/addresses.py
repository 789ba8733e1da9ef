"""Who sends and who receives each stream, as Ethernet and IPv4 addresses."""

from functools import lru_cache
from ipaddress import IPv4Address, IPv4Network
from typing import NamedTuple

import numpy as np
import pandas as pd

from vodbed.domain.errors import InputError
from vodbed.network.wiring import End

OWN_NETWORKS = IPv4Network("10.128.0.0/9")
_FEWEST_HOST_BITS = 8
_RESERVED_HOSTS = 3  # the network's address, the proxy's and the broadcast address
_GROUP_MAC = 0x01005E << 24  # RFC 1112
_OWN_MAC = 0x0201 << 32  # locally administered, and unlike those of a run


class Host(NamedTuple):
    mac: int
    address: int


def host_at(end: End) -> Host:
    return Host(int(end.mac.replace(":", ""), 16), int(IPv4Address(end.address)))


@lru_cache(maxsize=1 << 16)
def group_host(group: str) -> Host:
    address = int(IPv4Address(group))
    return Host(_GROUP_MAC | address & 0x7FFFFF, address)


class OwnAddresses:
    """A subnet for each LAN, with the proxy first and then its viewers as they first appear.

    They depend on the requests alone, so a viewer has the same address under every scheme.
    """

    def __init__(self, requests: pd.DataFrame, proxies: int) -> None:
        viewers = requests[["proxy", "viewer"]]
        first_seen = (~viewers.duplicated()).groupby(viewers["proxy"]).cumsum()
        place = first_seen.groupby([viewers["proxy"], viewers["viewer"]]).transform("first")
        most = int(place.max()) if len(place) else 0
        self._host_bits = max(_FEWEST_HOST_BITS, (most + _RESERVED_HOSTS - 1).bit_length())
        if proxies << self._host_bits > OWN_NETWORKS.num_addresses:
            raise InputError(
                f"--own-addresses: {proxies:,} LANs of up to {most:,} viewers do not fit in "
                f"{OWN_NETWORKS}. Shorten the workload, or leave the flag out."
            )
        networks = viewers["proxy"].to_numpy(np.int64) << self._host_bits
        self._by_request = int(OWN_NETWORKS[1]) + networks + place.to_numpy(np.int64)

    def proxy(self, proxy: int) -> Host:
        return _own_host(int(OWN_NETWORKS[1]) + (proxy << self._host_bits))

    def viewer(self, request: int) -> Host:
        return _own_host(int(self._by_request[request]))

    def by_request(self) -> list[str]:
        return [str(IPv4Address(address)) for address in self._by_request.tolist()]


def _own_host(address: int) -> Host:
    return Host(_OWN_MAC | address, address)
