"""Calls a function in private network and PID namespaces, which vanish when it returns."""

import importlib
import json
import os
import pickle
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from vodbed.network import sandbox
from vodbed.network.requirements import in_namespaces, search_path
from vodbed.system.namespaces import call, ip, set_sysctls


def sandboxed(function, *arguments):
    """The function must be in a module of this package."""
    call = pickle.dumps((function.__module__, function.__name__, arguments))
    argv = in_namespaces(sys.executable, "-m", "helpers.sandboxed")
    environment = {
        **os.environ,
        "PATH": search_path(),
        "PYTHONPATH": str(Path(__file__).parents[1]),
    }
    done = subprocess.run(
        argv, input=call, stdout=subprocess.PIPE, env=environment, timeout=300, check=True
    )
    return pickle.loads(done.stdout)


def replay(capture):
    """What tcpreplay says, having sent the capture down a cable that leads nowhere."""
    script = "ip link add v0 type veth peer v1 && ip link set v0 up && ip link set v1 up"
    script += ' && tcpreplay --topspeed -i v0 "$0"'
    argv = in_namespaces("sh", "-c", script, str(capture))
    environment = {"PATH": search_path()}
    return subprocess.run(argv, env=environment, capture_output=True, text=True, check=True).stdout


def hurry():
    """Run ahead of other programs, as will the processes started from now on, where allowed."""
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))


def bring_up(*interfaces):
    """A veth drops frames until the kernel has noted its carrier, which can take seconds."""
    ip(*(f"link set {name} up" for name in interfaces))
    while any(link["operstate"] != "UP" for link in _links(interfaces)):
        time.sleep(0.02)


def _links(names):
    return [link for link in json.loads(call("ip", "-json", "link")) if link["ifname"] in names]


class Speaker:
    """One of our processes that speaks JSON lines."""

    def __init__(self, module, settings, **options):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.process = subprocess.Popen([sys.executable, "-m", module], **pipes, **options)
        self.tell(**settings)

    def tell(self, **message):
        print(json.dumps(message), file=self.process.stdin, flush=True)

    def hear(self):
        return json.loads(self.process.stdout.readline())

    def ask(self, command, **fields):
        self.tell(command=command, **fields)
        return self.hear()


if __name__ == "__main__":
    module, name, arguments = pickle.load(sys.stdin.buffer)
    set_sysctls(sandbox.NO_IPV6)
    ip("link set lo up")
    answer = getattr(importlib.import_module(module), name)(*arguments)
    pickle.dump(answer, sys.stdout.buffer)
