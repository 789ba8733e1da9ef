"""Answers a script's experiments, each once, and keeps the answers and figures in one folder."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from matplotlib.figure import Figure

import vodbed
from vodbed import Results
from vodbed.report import style
from vodbed.spec.load import load_study

from ._drawing import legend


@dataclass
class Bench:
    """An experiment's name is its path under `experiments`, without the suffix."""

    experiments: Path
    out: Path
    emulate: bool = False
    jobs: int | None = None
    say: Callable[[str], None] = print
    used: list[Results] = field(default_factory=list)

    def model(self, name: str) -> Results:
        return self._sound(self._answer("model", name))

    def simulate(self, name: str) -> Results:
        return self._sound(self._answer("simulate", name))

    def run(self, name: str) -> Results | None:
        """Unless asked to emulate, only what is stored already. It may have invalid rows."""
        results = self._answer("run", name) if self.emulate else self._finished("run", name)
        if results:
            self.used.append(results)
        return results

    def save(self, figure: Figure, name: str) -> None:
        legend(figure)
        style.save(figure, self.out / "figures", name)

    def _answer(self, engine: str, name: str) -> Results:
        if stored := self._finished(engine, name):
            return stored
        self.say(f"{engine} {name}")
        # The engine resumes an unfinished folder, and refuses one that holds something else.
        answer: Callable[..., Results] = getattr(vodbed, engine)
        return answer(self._file(name), self._folder(engine, name), report=False, jobs=self.jobs)

    def _finished(self, engine: str, name: str) -> Results | None:
        folder = self._folder(engine, name)
        if not (folder / "manifest.json").exists():
            return None
        results = vodbed.load_results(folder)
        manifest = results.manifest
        made_from = manifest["fingerprint"], manifest["versions"].get("vodbed")
        if made_from != (load_study(self._file(name)).fingerprint, version("vodbed")):
            raise vodbed.InputError(
                f"{folder} was made before {name}.yaml or vodbed changed. "
                "Delete it, or name another folder with --out."
            )
        return results if manifest["status"] == "finished" else None

    def _file(self, name: str) -> Path:
        return self.experiments / f"{name}.yaml"

    def _folder(self, engine: str, name: str) -> Path:
        return self.out / "results" / f"{name.removeprefix('papers/')}-{engine}"

    def _sound(self, results: Results) -> Results:
        """No verdict may rest on a faulty row."""
        if not results.valid:
            cause = results.manifest["faults"][0]["cause"]
            raise vodbed.RunError(f"{results.folder} has a faulty row: {cause}")
        self.used.append(results)
        return results
