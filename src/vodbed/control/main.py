"""The controller's process: runs one os-ken application, and speaks JSON lines with the run.

The first line of input gives `app`, `port` and the fields of `Layout`; later ones hold a `command`,
ping or report. Each line of output holds an `event`: listening, ready, pong, report or failed.
"""

from __future__ import annotations

import gc
import inspect
import os
import re
import socket
import sys
import traceback
from itertools import count
from pathlib import Path

from os_ken import cfg
from os_ken.base.app_manager import AppManager, OSKenApp
from os_ken.controller import ofp_handler
from os_ken.controller.controller import datapath_connection_factory
from os_ken.lib import hub

from vodbed.control.layout import Layout
from vodbed.control.loading import MODULE, load_app
from vodbed.control.supervisor import Reporter, Supervisor
from vodbed.domain.errors import InputError
from vodbed.system.pipe import Parent


class _Handshakes(ofp_handler.OFPHandler):
    """Without os-ken's listener, which neither says when it is up nor queues many switches."""

    def start(self) -> None:
        OSKenApp.start(self)


class _Manager(AppManager):
    def __init__(self, app: type[OSKenApp]) -> None:
        super().__init__()
        self._app = app

    def load_app(self, name: str) -> type[OSKenApp] | None:
        """os-ken would take the file's first class by name."""
        return self._app if name == MODULE else super().load_app(name)


def start_app(path: Path, layout: Layout) -> OSKenApp:
    app = load_app(path)
    manager = AppManager._instance = _Manager(app)
    manager.load_apps([MODULE])
    manager.applications_cls[ofp_handler.__name__] = _Handshakes
    if "observe_links" in cfg.CONF and _wants_links(path.parent):
        cfg.CONF.set_override("observe_links", True)  # as `ryu-manager --observe-links` does
    arguments = manager.create_contexts()
    parameters = inspect.signature(app).parameters.values()
    if any(each.name == "layout" or each.kind is each.VAR_KEYWORD for each in parameters):
        arguments = arguments | {"layout": layout}
    manager.instantiate_apps(**arguments)
    return next(each for each in manager.applications.values() if type(each) is app)


def _wants_links(folder: Path) -> bool:
    """Whether a module from the application's folder asks for the links that LLDP discovers."""
    files = [Path(vars(each).get("__file__") or "") for each in list(sys.modules.values())]
    own = [file for file in files if file.parent == folder and file.is_file()]
    return any(re.search(rb"EventLink|get_(all_)?link", file.read_bytes()) for file in own)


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
