import pytest


@pytest.fixture
def files(tmp_path):
    """Write each text to a file named after its keyword, and return the paths."""

    def write(**texts):
        for name, text in texts.items():
            (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return [tmp_path / name for name in texts]

    return write
