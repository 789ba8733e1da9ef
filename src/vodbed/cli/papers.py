"""`vodbed papers`: runs the scripts in analysis/, and writes their figures and claims."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from vodbed.cli.text import aside, complain, say
from vodbed.domain.errors import InputError
from vodbed.report import style
from vodbed.results.files import DEFAULT_PARENT, hand_over, make_folder
from vodbed.results.layout import LOCK
from vodbed.results.load import Results
from vodbed.results.sheet import write_sheet
from vodbed.runner.folder import locked
from vodbed.spec.node import suggest
from vodbed.system import builtin
from vodbed.system.files import replacing

_PACKAGE = "vodbed_analysis"
_MARK = ".vodbed-papers"
_OWN_NAMES = (_MARK, "claims", "figures", "results")


def papers(names: Sequence[str], out: Path | None, emulate: bool, jobs: int | None) -> int:
    scripts = _scripts(names)
    out = out or DEFAULT_PARENT / "papers"
    _claim(out)
    used: list[Results] = []
    with locked(out):
        try:
            for name, script in scripts.items():
                bench = analysis("_bench").Bench(
                    builtin.folder("experiments"), out, emulate, jobs, aside
                )
                _redraw(name, script, bench)
                used += bench.used
        finally:
            hand_over(out, _OWN_NAMES)
    say(f"The figures are in {out / 'figures'}, and the claims in {out / 'claims'}")
    invalid = [results.folder for results in used if not results.valid]
    for folder in invalid:
        complain(f"{folder} has invalid runs, which are not drawn. Delete it to run them again.")
    return 1 if invalid else 0


def analysis(module: str) -> ModuleType:
    """A file of analysis/, which is inside the package in a wheel, but not in a checkout."""
    if _PACKAGE not in sys.modules:
        spec = spec_from_file_location(_PACKAGE, builtin.folder("analysis") / "__init__.py")
        assert spec is not None
        sys.modules[_PACKAGE] = module_from_spec(spec)
    return import_module(f"{_PACKAGE}.{module}")


def _scripts(names: Sequence[str]) -> dict[str, ModuleType]:
    known = {each.replace("_", "-"): analysis(each) for each in builtin.names("analysis", ".py")}
    if not names:
        return {name: each for name, each in known.items() if not hasattr(each, "EMULATED_ONLY")}
    chosen = [name.lower().replace("_", "-") for name in names]
    for name in chosen:
        if name not in known:
            raise InputError(f"there is no paper {name!r}: {suggest(name, list(known))}")
    return {name: known[name] for name in chosen}


def _claim(out: Path) -> None:
    """Figures are redrawn in place, so only in a folder that this command began."""
    if (out / _MARK).exists():
        aside(f"Keeping the results in {out}, and replacing these papers' figures and claims.")
        return
    make_folder(out)
    if any(entry.name != LOCK for entry in out.iterdir()):
        raise InputError(f"{out} holds other files. Name a new or empty folder with --out.")
    (out / _MARK).touch()


def _redraw(name: str, script: ModuleType, bench: Any) -> None:
    verdicts = analysis("_verdicts")
    with style.paper_look():
        table = verdicts.claims_table(script.analyse(bench))
    folder = bench.out / "claims"
    make_folder(folder)
    write_sheet(table, folder / f"{name}.csv")
    with replacing(folder / f"{name}.md") as scratch:
        page = verdicts.claims_page(script.__doc__, table, bench.used)
        scratch.write_text(page, encoding="utf-8")
    say(f"\n{script.__doc__}")
    for row in table.itertuples():
        say(f"  {row.verdict:<13}  {row.claim}\n{'':17}{row.result}")
    say()
