import itertools

import pytest


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes as a new file."""
    numbers = itertools.count()

    def save(content, name=None):
        path = tmp_path / (name or f"trace{next(numbers)}.csv")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
