"""One fitted model that the engine's tests share. They never change it."""

import pytest

from tests.engine.worlds import as_ordered, fit, patients, spec_of


@pytest.fixture(scope="session")
def two_tests():
    """A (10) and B (30) are equally informative, and were ordered selectively."""
    return fit(as_ordered(patients(3000)), spec_of(10, 30))


@pytest.fixture(scope="session")
def new_patients():
    return patients(4000, seed=1)
