"""Captures of an interface in a sandbox."""

import os
import resource
import time

from helpers.link_scenarios import End
from helpers.sandboxed import bring_up
from vodbed.capture.ring import Ring
from vodbed.system.namespaces import ip


def rings_with_few_descriptors_left(count):
    """How many frames each recorded. The descriptors are as full as in a network of 500 proxies."""
    resource.setrlimit(resource.RLIMIT_NOFILE, (2048, 2048))
    ip("link add left type veth peer name right")
    bring_up("left", "right")
    left = End("left")
    while os.dup(0) < 1018:
        pass
    rings = [Ring("right", 96, 16) for _ in range(count)]
    left.send(7)
    time.sleep(0.1)
    return [ring.read()[0] for ring in rings]
