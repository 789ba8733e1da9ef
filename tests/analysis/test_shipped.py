import pytest

from vodbed.runner.checks import check
from vodbed.spec.load import load_study
from vodbed.system import builtin

EXPERIMENTS = builtin.names("experiments", ".yaml")


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_a_shipped_experiment_is_described_and_passes_the_check(name, tmp_path):
    assert EXPERIMENTS[name].read_text(encoding="utf-8").startswith("# ")
    # Every point is read. Allocating the cache at every one of Wang's would take minutes.
    experiment = load_study(name).points[-1].experiment
    plan = check("model", experiment, tmp_path).outline
    assert len(plan.schemes) == len(experiment.schemes)
