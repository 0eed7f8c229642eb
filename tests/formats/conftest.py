import logging

import pytest

from ceem_mc import read


@pytest.fixture
def table(tmp_path, caplog):
    """Reads text or bytes as a file. `caplog` holds the remarks on the last one."""
    caplog.set_level(logging.INFO, "ceem_mc")

    def read_table(content, name="net.csv", **options):
        file = tmp_path / name
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        caplog.clear()
        return read(file, **options)

    return read_table
