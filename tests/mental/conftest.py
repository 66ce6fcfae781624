import pytest

from tests.mental.people import train


@pytest.fixture(scope="session")
def model():
    return train()
