"""What the captures in a scheme's folder are called, and how much of each frame they keep."""

ORIGIN_CAPTURE = "origin.pcap"
PRELOAD_CAPTURE = "preload.pcap"
SNAP_BYTES = {"headers": 96, "whole": 1514}


def wan_capture(proxy: int) -> str:
    return f"wan-{proxy + 1}.pcap"


def lan_capture(proxy: int) -> str:
    return f"lan-{proxy + 1}.pcap"


def link_capture(link_id: str) -> str:
    return f"link-{link_id}.pcap"
