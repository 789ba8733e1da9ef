"""Puts one question to a process of its own, which may run a user's Python file to answer it."""

import json
import os
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from vodbed.domain.errors import InputError
from vodbed.system.pipe import Line


def ask(module: str, question: Line, file: Path, seconds: float) -> Line:
    """`module` calls `answer`. Whatever goes wrong is blamed on `file`, the user's."""
    # -P: no file in the working directory shadows a module. -B: none is left in the user's folder.
    command = [sys.executable, "-P", "-B", "-m", module, json.dumps([str(file), question])]
    with tempfile.TemporaryFile() as output:
        try:
            quiet = subprocess.DEVNULL
            subprocess.run(command, stdin=quiet, stdout=output, stderr=quiet, timeout=seconds)
        except subprocess.TimeoutExpired:
            raise InputError(
                f"{file}: it was still loading after {seconds:g} s: put the code that waits "
                'under `if __name__ == "__main__":`'
            ) from None
        output.seek(0)
        try:
            reply = json.load(output)
        except ValueError:
            raise InputError(f"{file}: it ended the process that was loading it") from None
    if "error" in reply:
        raise InputError(reply["error"])
    return reply["answer"]


def answer(work: Callable[[Line], Line]) -> NoReturn:
    file, question = json.loads(sys.argv[1])
    with os.fdopen(os.dup(sys.stdout.fileno()), "w") as output:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        reply: Line
        try:
            reply = {"answer": work(question)}
        except InputError as error:
            reply = {"error": str(error)}
        except BaseException as error:
            reply = {"error": blame(error, Path(file))}
        json.dump(reply, output)
    os._exit(0)  # the user's file may have started threads


def blame(error: BaseException, file: Path) -> str:
    """One line, with the last place that the error passed in the file or a module beside it."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}: {error.msg}"
    place, folder = str(file), file.absolute().parent
    for frame in traceback.extract_tb(error.__traceback__):
        if not frame.filename.startswith("<") and Path(frame.filename).absolute().parent == folder:
            place = f"{frame.filename}, line {frame.lineno}"
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return f"{place}: {kind}{' '.join(str(error).split())[:500]}"
