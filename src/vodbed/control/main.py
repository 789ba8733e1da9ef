"""The controller's process: runs one os-ken application, and speaks JSON lines with the run.

The first line of input gives `app`, `port` and the fields of `Layout`; later ones hold a `command`,
ping or report. Each line of output holds an `event`: listening, ready, pong, report or failed.
"""

from __future__ import annotations

import gc
import importlib.util
import inspect
import os
import socket
import sys
import traceback
from importlib.machinery import SourceFileLoader
from itertools import count
from pathlib import Path

from os_ken.base.app_manager import AppManager, OSKenApp
from os_ken.controller import ofp_handler
from os_ken.controller.controller import datapath_connection_factory
from os_ken.lib import hub

from vodbed.control.layout import Layout
from vodbed.control.supervisor import Reporter, Supervisor
from vodbed.domain.errors import InputError
from vodbed.system.pipe import Parent

_MODULE = "vodbed_controller"


class _Handshakes(ofp_handler.OFPHandler):
    """Without os-ken's listener, which neither says when it is up nor queues many switches."""

    def start(self) -> None:
        OSKenApp.start(self)


def start_app(path: Path, layout: Layout) -> OSKenApp:
    loader = SourceFileLoader(_MODULE, str(path))
    spec = importlib.util.spec_from_file_location(_MODULE, path, loader=loader)
    assert spec
    module = sys.modules[_MODULE] = importlib.util.module_from_spec(spec)
    sys.dont_write_bytecode = True  # root must leave nothing in the user's folder
    loader.exec_module(module)
    classes = {
        each
        for _, each in inspect.getmembers(module, inspect.isclass)
        if issubclass(each, OSKenApp) and each.__module__ == _MODULE
    }
    if len(classes) != 1:
        raise InputError(f"{path} must define one subclass of OSKenApp, not {len(classes)}")
    manager = AppManager.get_instance()
    manager.load_apps([_MODULE])
    manager.applications_cls[ofp_handler.__name__] = _Handshakes
    manager.instantiate_apps(layout=layout, **manager.create_contexts())
    return next(app for app in manager.applications.values() if type(app) in classes)


def serve(parent: Parent, reporter: Reporter) -> None:
    lines = (line for _ in count() for line in parent.read())
    settings = next(lines)
    layout = Layout.from_json(settings)
    supervisor = Supervisor(start_app(Path(settings["app"]), layout), layout, reporter)
    server = hub.StreamServer(("127.0.0.1", settings["port"]), datapath_connection_factory)
    server.server.listen(socket.SOMAXCONN)
    gc.freeze()  # or each full collection would walk all of os-ken, and delay a join
    parent.tell("listening")
    hub.spawn(server.serve_forever)
    for line in lines:
        supervisor.command(line["command"])


def main() -> None:
    parent = Parent()
    reporter = Reporter(parent)
    try:
        serve(parent, reporter)
    except EOFError:
        sys.stdout.flush()
        os._exit(0)  # os-ken's threads cannot be stopped
    except InputError as error:
        reporter.fail(str(error))
    except BaseException:
        reporter.fail(traceback.format_exc())


if __name__ == "__main__":
    main()
