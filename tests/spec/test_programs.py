import pytest

import vodbed
from vodbed.cli.check import check
from vodbed.domain.errors import InputError

SMALL = "topology: {proxies: 2}\nworkload: {duration: 10s}\nschemes: [unicast]\n"


def program(load, entry):
    return load(f"{SMALL}programs:\n  - {entry}\n").points[0].experiment.programs[0]


@pytest.mark.parametrize(
    ("host", "word", "filled"),
    [
        ("origin", "{proxy 2}", "10.1.0.2"),
        ("proxy 1", "http://{origin}:80/{proxy2}", "http://10.0.0.1:80/10.1.0.2"),
        ("client 2", "{proxy 2}", "10.2.0.1"),
        ("Proxy 2", "{client 2}", "10.2.0.2"),
        ("origin", "%{time_total} {} {proxy_host} $(id); *", None),
    ],
)
def test_a_host_in_braces_is_its_address_as_seen_from_the_program(load, host, word, filled):
    entry = f'{{host: {host}, run: [echo, "{word}", 010, no]}}'
    assert program(load, entry).command == ("echo", filled or word, "010", "no")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{host: router 1, run: [ls]}", r"line 5: programs\[1\].host: 'router 1' is not a host"),
        ("{host: proxy 3, run: [ls]}", r"programs\[1\].host: .*2"),
        ('{host: origin, run: [ping, "{client 1}"]}', r"run\[2\]: the origin cannot reach"),
        ('{host: client 1, run: [ping, "{proxy 2}"]}', "cannot reach proxy 2"),
        ("{host: origin, run: [ping, {proxy 1}]}", "in quotes"),
        ("{host: origin, run: iperf -s}", "no shell splits"),
        ("{host: origin, run: []}", "empty"),
        ("{host: origin}", "'run' is missing"),
    ],
)
def test_a_mistake_is_named_with_its_place(load, entry, message):
    with pytest.raises(InputError, match=message):
        program(load, entry)


def test_an_argument_can_be_swept_and_the_stored_file_reads_the_same(load, tmp_path):
    entry = '{host: origin, run: [iperf, -c, "{proxy 1}", -b, {sweep: [1M, 2M]}], time: 2s}'
    study = load(f"{SMALL}programs: [{entry}]")
    again = load(study.export(tmp_path / "stored").read_text())
    programs = [point.experiment.programs for point in study.points]
    assert [each[0].command[-1] for each in programs] == ["1M", "2M"]
    assert [point.experiment.programs for point in again.points] == programs


@pytest.mark.parametrize(
    ("name", "message"),
    [("no-such-tool", "is not installed"), ("./gone", "no file"), ("./e.yaml", "chmod")],
)
def test_a_missing_program_is_refused_before_anything_is_made(tmp_path, capsys, name, message):
    file = tmp_path / "e.yaml"
    file.write_text(f"{SMALL}programs: [{{host: origin, run: [{name}]}}]")
    with pytest.raises(InputError, match=f"line 4.*{message}"):
        vodbed.run(file, tmp_path / "out", jobs=1)
    assert not (tmp_path / "out").exists()
    assert check([str(file)]) == InputError.exit_status
    assert message in capsys.readouterr().err


def test_only_run_runs_programs_and_the_other_commands_say_so(tmp_path, capsys):
    file = tmp_path / "e.yaml"
    file.write_text(f"{SMALL}programs: [{{host: origin, run: [touch, ran]}}]")
    for engine in (vodbed.model, vodbed.simulate):
        results = engine(file, tmp_path / engine.__name__, report=False, jobs=1)
        assert "leaves out the `programs`" in str(results.manifest["notes"])
    assert check([str(file)]) == 0
    assert "will run this on the origin: touch ran" in capsys.readouterr().out
    assert not (tmp_path / "ran").exists()
