"""`vodbed export --video-time`."""

from pathlib import Path

from vodbed.cli.text import printable, say
from vodbed.report.wording import counted
from vodbed.results.layout import EXPORT
from vodbed.results.load import load_results
from vodbed.results.rescaled_captures import captures_of, export_captures
from vodbed.runner.folder import require_room


def export_in_video_time(folder: Path, out: Path | None) -> int:
    results = load_results(folder)
    out = out or results.folder / EXPORT
    captures = captures_of(results)
    require_room(out, sum(capture.path.stat().st_size for capture in captures))
    export_captures(results, captures, out)
    say(f"{counted(len(captures), 'capture')} in video time, in {printable(out)}")
    if any(capture.zero_is_guessed for capture in captures):
        say("This run did not store when it began, so time 0 is each scheme's first packet.")
    return 0
