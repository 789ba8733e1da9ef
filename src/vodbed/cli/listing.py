"""`vodbed schemes` and `vodbed experiments`."""

from __future__ import annotations

import textwrap
from pathlib import Path

from vodbed.cli.text import say
from vodbed.report.wording import description
from vodbed.schemes.machinery.parameters import Parameter
from vodbed.schemes.machinery.registry import builtin_schemes
from vodbed.system import builtin

_WIDTH = 80


def list_schemes() -> int:
    for name, scheme in builtin_schemes().items():
        say(f"{name} ({scheme.source})")
        say(textwrap.fill(description(scheme), _WIDTH, initial_indent="  ", subsequent_indent="  "))
        for parameter in scheme.parameters:
            say(_entry(f"    {parameter.name}", 18, _describe(parameter)))
        say()
    say("Every entry also takes label, cache, allocator, grain and reallocate.")
    return 0


def list_experiments() -> int:
    experiments = builtin.names("experiments", ".yaml")
    indent = max(map(len, experiments), default=0) + 2
    for name, path in experiments.items():
        say(_entry(name, indent, _opening_comment(path)))
    say(f"\nThe files are in {builtin.folder('experiments')}")
    return 0


def _describe(parameter: Parameter) -> str:
    kinds = [*([] if parameter.kind == "word" else [f"a {parameter.kind}"]), *parameter.words]
    default = parameter.default
    if not isinstance(default, str):
        default = f"{default:g}{'s' if parameter.kind == 'time' else ''}"
    alias = f"; also called {parameter.alias}" if parameter.alias else ""
    return f"{parameter.help} ({' or '.join(kinds)}; default {default}{alias})"


def _opening_comment(path: Path) -> str:
    first_line = path.read_text(encoding="utf-8").partition("\n")[0]
    return first_line.lstrip("# ") if first_line.startswith("#") else ""


def _entry(name: str, indent: int, text: str) -> str:
    lead = f"{name} ".ljust(indent)
    return textwrap.fill(text, _WIDTH, initial_indent=lead, subsequent_indent=" " * indent) or name
