import shutil

import pandas as pd
import pytest

from vodbed.cli.main import main
from vodbed.system import builtin


@pytest.fixture
def papers(small_experiments, tmp_path, monkeypatch, capsys):
    """`vodbed papers` in `tmp_path`, which holds the shrunken experiments."""
    shutil.copytree(small_experiments, tmp_path / "experiments")
    shipped = builtin.folder
    monkeypatch.setattr(
        builtin, "folder", lambda name: tmp_path / name if name == "experiments" else shipped(name)
    )
    monkeypatch.chdir(tmp_path)

    def command(*words):
        return main(["papers", *words, "--jobs", "1"]), "".join(capsys.readouterr())

    return command


def test_it_draws_then_reuses_its_results_until_an_experiment_changes(papers, tmp_path):
    status, said = papers("Qin")
    out = tmp_path / "results" / "papers"
    assert (status, "simulate papers/qin/rate" in said) == (0, True)
    assert (out / "figures" / "qin-rate.png").read_bytes().startswith(b"\x89PNG")
    claims = pd.read_csv(out / "claims" / "qin.csv").set_index("claim")
    always = claims.loc["ABPC's origin rate is always below BPC's"]
    assert list(always[["verdict", "true", "cases"]]) == ["holds", 4, 4]
    page = (out / "claims" / "qin.md").read_text(encoding="utf-8")
    assert f"| Fig. 4 | {always['result']} | holds |" in page

    status, said = papers("qin")
    assert (status, "replacing" in said, "simulate papers" in said) == (0, True, False)
    assert (out / "claims" / "qin.md").read_text(encoding="utf-8") == page

    file = tmp_path / "experiments" / "papers" / "qin" / "rate.yaml"
    file.write_text(file.read_text().replace("40min", "50min"))
    status, said = papers("qin")
    assert (status, "before papers/qin/rate.yaml or vodbed changed" in said) == (2, True)


def test_it_leaves_other_peoples_folders_alone(papers, tmp_path):
    (tmp_path / "thesis" / "figures").mkdir(parents=True)
    status, said = papers("qin", "--out", "thesis")
    assert (status, "holds other files" in said) == (2, True)
    assert [path.name for path in (tmp_path / "thesis").rglob("*")] == ["figures"]


@pytest.mark.parametrize(("name", "remedy"), [("wnag", "'wang'"), ("loss-and-repair", "--emulate")])
def test_a_name_that_cannot_be_drawn_gets_a_remedy(papers, name, remedy):
    status, said = papers(name)
    assert (status, remedy in said) == (2, True)
