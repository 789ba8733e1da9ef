import re
from pathlib import Path

import pytest
from helpers.builders import choice, plan, videos

from vodbed.domain.errors import InputError, SchemeError
from vodbed.schemes.machinery.registry import builtin_schemes, load_scheme
from vodbed.simulation.engine import simulate_scheme

DOCS = Path(__file__).resolve().parents[2] / "docs"
EXAMPLE = DOCS / "examples" / "interval_cache.py"
HEAD = "from vodbed.schemes import *\nclass Mine(Scheme):\n"
SERVES = "    def on_request(self, viewer):\n        self.relay(viewer, self.video.duration)\n"


def simulate(path, arrivals, capacity=float("inf"), **settings):
    planned = plan(arrivals, choice(str(path), "mine", **settings), capacity=capacity)
    return simulate_scheme(planned, planned.schemes[0]).summary


def written(folder, source, encoding="utf-8"):
    path = folder / "mine.py"
    path.write_text(source, encoding)
    return str(path)


def test_the_example_is_the_one_in_the_manual():
    assert f"```python\n{EXAMPLE.read_text()}```" in (DOCS / "own-scheme.md").read_text()


def test_the_example_saves_what_it_should():
    arrivals, settings = [0, 4, 25, 70], {"prefix": 10, "interval": 30}
    assert simulate(EXAMPLE, arrivals, **settings)["origin_s"] == 90 + 0 + 11 + 90
    small = videos()[0].bytes_before(20)
    assert simulate(EXAMPLE, arrivals, small, **settings)["origin_s"] == 90 + 0 + 90 + 90


def test_the_manual_covers_every_scheme_and_parameter():
    manual = (DOCS / "schemes.md").read_text()
    for name, scheme in builtin_schemes().items():
        row = re.search(rf"^\| `{re.escape(name)}` \|(.*?)\|", manual, re.MULTILINE)
        assert re.findall(r"`(\w+)`", row[1]) == [each.name for each in scheme.parameters]


def test_a_file_is_named_after_itself_and_leaves_nothing_behind(tmp_path):
    scheme = load_scheme(written(tmp_path, (HEAD + SERVES).replace("\n", "\r\n"), "utf-8-sig"))
    assert scheme.name == "mine"
    assert [path.name for path in tmp_path.iterdir()] == ["mine.py"]


def test_an_edited_file_is_read_again(tmp_path):
    load_scheme(written(tmp_path, HEAD + SERVES))
    assert load_scheme(written(tmp_path, HEAD + '    name = "new"\n' + SERVES)).name == "new"


def test_a_built_in_scheme_can_be_extended(tmp_path):
    source = "from vodbed.schemes.mpatch import MPatch\nclass Mine(MPatch): pass\n"
    assert simulate(written(tmp_path, source), [0, 25], prefix=10, threshold=30)["origin_s"] == 105


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("x = 1\ndef f(:\n", r"mine\.py, line 2"),
        ("\nimport no_such_module\n", r"mine\.py, line 2: ModuleNotFoundError"),
        ("raise SystemExit(3)\n", r"mine\.py, line 1: SystemExit"),
        ("\0", r"mine\.py: .*null bytes"),
        ("x = 1\n", "defines no scheme"),
        (HEAD + SERVES + "class Other(Scheme): pass\n", r"several schemes \(Mine, Other\)"),
        (HEAD + "    pass\n", "on_request"),
        (HEAD + "    def on_request(self): pass\n", r"def on_request\(self, viewer\)"),
        (HEAD + "    def limits(self, settings, video): pass\n" + SERVES, "@classmethod"),
        (HEAD + "    def __init__(self): pass\n" + SERVES, "in `setup"),
        (HEAD + '    name = "mpatch"\n' + SERVES, "belongs to a built-in"),
        (HEAD + "    interactive = True\n" + SERVES, "on_stop"),
        (HEAD + '    parameters = (Parameter("a", "time", 1, ""))\n' + SERVES, "comma"),
        (HEAD + '    parameters = (Parameter("label", "time", 1, ""),)\n' + SERVES, "is taken"),
        (HEAD + '    parameters = (Parameter("a", "time", "10s", ""),)\n' + SERVES, "default"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, source, words):
    with pytest.raises(InputError, match=words):
        load_scheme(written(tmp_path, source))


def test_unknown_names_and_missing_files_are_refused(tmp_path):
    with pytest.raises(InputError, match="did you mean mmerge"):
        load_scheme("MMerg")
    with pytest.raises(InputError, match="no such scheme file"):
        load_scheme(str(tmp_path))


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("1 / 0", r"mine\.py, line 4: ZeroDivisionError"),
        ("self.at(self.now + 1, lambda: {}['x'])", r"mine\.py, line 4: KeyError"),
        ("self.fetch(0, 101)", r"mine\.py, line 4: \[0.0, 101.0\) is not a range"),
        ("self.fetch(0, 10, offset=0)", r"line 4: at 7.0 s a stream was to start at 0.0 s"),
        ("self.hold(0, 100)", r"line 4: .* was to keep 2500000 bytes"),
        (
            "self.at(self.now + 1, self.on_request)",
            r"mine\.py: TypeError: Mine.on_request.. missing",
        ),
        ("pass", r"at 7 s at proxy 1, viewer 1 .* neither served nor blocked"),
        ("self.unicast(viewer, 0, 100)", r"at 7 s .* viewer 1 .* neither holds nor is receiving"),
        ("self.relay(viewer, 60)", r"at 67 s .* viewer 1 .* stalls"),
        ("self.at(self.now + 50, lambda: self.on_request(viewer))", "timers are still being set"),
        ("self.at(self.now, lambda: self.on_request(viewer))", "for the same instant"),
    ],
)
def test_a_faulty_scheme_gives_a_message_and_no_number(tmp_path, body, words):
    path = written(tmp_path, f"{HEAD}    def on_request(self, viewer):\n        {body}\n")
    with pytest.raises(SchemeError, match=f"scheme 'mine': .*{words}"):
        simulate(path, [7], capacity=1000)
