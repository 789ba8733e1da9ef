import pytest

from vodbed.domain.errors import InputError
from vodbed.spec.load import load_study


@pytest.fixture
def load(tmp_path):
    """Saves text or bytes as an experiment file, and loads it."""

    def load(content):
        path = tmp_path / "trial.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_study(path)

    return load


@pytest.fixture
def experiment(load):
    def experiment(content):
        (point,) = load(content).points
        return point.experiment

    return experiment


@pytest.fixture
def refusal(load, tmp_path):
    """The message with which the file is refused, without the folder's name."""

    def refusal(content):
        with pytest.raises(InputError) as caught:
            load(content)
        return str(caught.value).replace(f"{tmp_path}/", "")

    return refusal
