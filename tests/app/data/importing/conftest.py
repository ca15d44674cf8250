import pytest

from thermobench.app.data.loading import open_with
from thermobench.app.setups.data_table import DataOptions
from thermobench.app.setups.messages import parse_table


@pytest.fixture
def read(tmp_path):
    """Opens that content as a file, with those keys of [data]."""

    def read(content, **options):
        (path := tmp_path / "log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return open_with(path, parse_table(DataOptions, options), tmp_path)

    return read
