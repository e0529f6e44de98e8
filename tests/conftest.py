import gc
import warnings

import pytest
from hypothesis import HealthCheck, settings

import lm
from acoustic import load_model
from tests.support import DATA, without_first_run_notices
from vinsa import Recognizer, VinsaWarning
from vinsa.cli import main
from vinsa.models.defaults import default_model_folder

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def english_model():
    return load_model(default_model_folder())


@pytest.fixture(scope="session")
def travel_lm():
    return lm.train(DATA / "train.txt")


@pytest.fixture(scope="session")
def travel_arpa(travel_lm, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "travel.arpa"
    lm.save(travel_lm, path)
    return path


@pytest.fixture(scope="session")
def recognizer(travel_lm, english_model):
    return Recognizer(travel_lm, model=english_model)


@pytest.fixture
def vinsa(capsys):
    """Run the command in this process, and return (exit status, output, messages)."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        gc.unfreeze()  # a command expects its process to end with it
        output, messages = capsys.readouterr()
        return stop.value.code, output, without_first_run_notices(messages)

    return run


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture(autouse=True)
def _ignore_fallback_notices():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The text is too small", VinsaWarning)
        yield
