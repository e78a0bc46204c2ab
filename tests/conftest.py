import sys

import pytest
from hypothesis import HealthCheck, settings

import ddop_bridge
from ddop_bridge.support.files import bundled

pytest_plugins = ["tests.samples"]

# Seeded, and with no deadline because the first example compiles kernels.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.filter_too_much],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def sample_model(tmp_path_factory):
    """The path of a default model of the bundled sample."""
    path = tmp_path_factory.mktemp("model") / "sample.model"
    ddop_bridge.train(bundled("sample") / "train.mrg").save(path)
    return path


@pytest.fixture
def forks_at_once(monkeypatch):
    """Workers start after a handful of inputs, whatever idle threads the test runner has."""
    monkeypatch.setattr("ddop_bridge.support.workers._SHORT_SECONDS", 1e-9)
    monkeypatch.setattr("ddop_bridge.support.processes.can_fork", lambda: sys.platform == "linux")
