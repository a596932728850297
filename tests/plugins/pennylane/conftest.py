from importlib.metadata import distributions

import pytest
from packaging.version import Version

# Older releases may fail on import beside a new autoray, so the version is read without importing.
if not any(Version(found.version) >= Version("0.45") for found in distributions(name="pennylane")):
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture
def jax():
    jax = pytest.importorskip("jax")
    before = jax.config.jax_enable_x64
    jax.config.update("jax_enable_x64", True)
    yield jax
    jax.config.update("jax_enable_x64", before)
