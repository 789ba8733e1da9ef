"""What `server: nginx` means before anything runs."""

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import Experiment, SchemeChoice
from vodbed.schemes.machinery.parameters import SERVER
from vodbed.schemes.machinery.registry import builtin_schemes, load_scheme


def uses_nginx(choice: SchemeChoice) -> bool:
    """A user's scheme may have a parameter of its own by the same name."""
    asked = choice.parameters.get(SERVER.name) == "nginx"
    return asked and SERVER in load_scheme(choice.scheme).parameters


def nginx_schemes(experiment: Experiment) -> list[SchemeChoice]:
    return [choice for choice in experiment.schemes if uses_nginx(choice)]


def check_server(experiment: Experiment) -> None:
    """Refuses what `run` cannot do with nginx."""
    for choice in nginx_schemes(experiment):
        if choice.scheme not in builtin_schemes():
            raise InputError(
                f"{choice.place}: nginx has its own rules, and cannot follow those of your file: "
                "leave out `server`"
            )
        if experiment.emulation.live:
            raise InputError(
                f"{choice.place}: `server: nginx` cannot run in live timing: leave out "
                "`network.timing`, or give this scheme an experiment of its own"
            )
        if experiment.emulation.fec:
            raise InputError(
                f"{choice.place}: `server: nginx` sends over TCP, which takes no parity: leave out "
                "`network.fec`, or give this scheme an experiment of its own"
            )
