"""Mininet's prompt, inside the sandbox."""

import os
import signal
import sys
from contextlib import suppress

from mininet.cli import CLI
from mininet.log import lg, setLogLevel

from vodbed.network import hosts
from vodbed.network.network import Network


def open_prompt(network: Network, terminal: list[int]) -> None:
    """`terminal` holds the descriptors of the user's standard input and output."""
    network.start(seed=1, lossy=False)
    hosts.introduce_proxies(network.net, network.wiring)
    for standard, descriptor in zip((0, 1, 2), (*terminal, terminal[1]), strict=True):
        os.dup2(descriptor, standard)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Client hosts are on separate LANs behind their proxies, so `pingall` leaves them out.
    on_wan = [network.net[end.node] for end in network.wiring.wan_hosts]
    everyone = network.net.ping
    network.net.pingAll = lambda timeout=None: everyone(on_wan, timeout=timeout or 2)
    setLogLevel("output")
    lg.output("Hosts: origin, proxies p1..., their client hosts c1...; routers s1... Try `help`.\n")
    with suppress(EOFError):
        CLI(network.net, stdin=sys.stdin)
