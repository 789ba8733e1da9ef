"""From the start of each frame to the start of what it carries."""

import numpy as np
from numpy.typing import NDArray

from vodbed.capture.frames import Frames
from vodbed.capture.source import Bytes, Offsets, gather

IPV4, ARP, IPV6 = 0x0800, 0x0806, 0x86DD
MAX_TAGS = 16

# By link type: the header's length, and where in it the EtherType is.
_WITH_ETHERTYPE = {1: (14, 12), 113: (16, 14), 276: (20, 0)}  # Ethernet, Linux cooked v1 and v2
_LOOPBACK = (0, 108)
_RAW_IP = (12, 14, 101, 228, 229)
LINK_TYPES = frozenset((*_WITH_ETHERTYPE, *_LOOPBACK, *_RAW_IP))

_VLAN, _MPLS, _PPPOE = (0x8100, 0x88A8, 0x9100), (0x8847, 0x8848), 0x8864
_LONGEST_802_3 = 1500  # up to here the field is a length, and LLC follows
_SNAP = 0xAAAA03000000
_IS_TAG = np.zeros(1 << 16, bool)
_IS_TAG[[*_VLAN, *_MPLS, _PPPOE]] = True
_IS_TAG[1 : _LONGEST_802_3 + 1] = True

EtherTypes = NDArray[np.uint16]


def network_layer(frames: Frames) -> tuple[EtherTypes, Offsets]:
    """The innermost EtherType (0 if there is none), and the offset of that protocol's header."""
    data, start = frames.data, frames.start
    ethertype = np.zeros(len(start), np.uint16)
    offset = start.copy()
    link_types = frames.link_types
    for link_type in LINK_TYPES & link_types:
        rows = frames.link_type == link_type if len(link_types) > 1 else slice(None)
        if link_type in _WITH_ETHERTYPE:
            length, field = _WITH_ETHERTYPE[link_type]
            ethertype[rows] = gather(data, start[rows] + field, ">u2")
        elif link_type in _LOOPBACK:
            length, ethertype[rows] = 4, _by_family(data, start[rows])
        else:
            length, ethertype[rows] = 0, _by_ip_version(data, start[rows])
        offset[rows] += length

    tagged = np.flatnonzero(_IS_TAG[ethertype])
    for _ in range(MAX_TAGS):
        tagged = tagged[offset[tagged] < frames.end[tagged]]
        if not len(tagged):
            break
        ethertype[tagged], offset[tagged] = _unwrap(data, ethertype[tagged], offset[tagged])
        tagged = tagged[_IS_TAG[ethertype[tagged]]]
    ethertype[(offset > frames.end) | (ethertype <= _LONGEST_802_3)] = 0
    return ethertype, np.minimum(offset, frames.end)


def _unwrap(data: Bytes, ethertype: EtherTypes, offset: Offsets) -> tuple[EtherTypes, Offsets]:
    tag = gather(data, offset, ">u8").astype(np.uint64)
    inner = (tag >> 32).astype(np.uint16)  # as in a VLAN tag
    if np.isin(ethertype, _VLAN).all():
        return inner, offset + 4
    last_word = tag.astype(np.uint16)
    mpls, pppoe, llc = np.isin(ethertype, _MPLS), ethertype == _PPPOE, ethertype <= _LONGEST_802_3
    bottom_label = (tag >> 40 & 1).astype(bool)
    inner[mpls] = np.where(bottom_label, _by_ip_version(data, offset + 4), ethertype)[mpls]
    inner[pppoe] = np.select([last_word == 0x21, last_word == 0x57], [IPV4, IPV6])[pppoe]
    inner[llc] = np.where(tag >> 16 == _SNAP, last_word, 0)[llc]
    return inner, offset + np.where(pppoe | llc, 8, 4)


def _by_ip_version(data: Bytes, offset: Offsets) -> NDArray[np.int64]:
    version = data[offset] >> 4
    return np.select([version == 4, version == 6], [IPV4, IPV6])


def _by_family(data: Bytes, offset: Offsets) -> NDArray[np.int64]:
    """The address family is in either byte order, and each system numbers IPv6 differently."""
    family = data[offset] | data[offset + 3]
    return np.select([family == 2, np.isin(family, (10, 23, 24, 28, 30))], [IPV4, IPV6])
