import json
import warnings

import pytest

import pargrid


@pytest.fixture
def opened(tmp_path):
    """Open texts, bytes or JSON documents as files whose names say nothing. A warning is a failure."""

    def open_them(*contents, **keywords):
        paths = [tmp_path / f"file{n}" for n in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            text = json.dumps(content) if isinstance(content, dict | list) else content
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        with warnings.catch_warnings():
            warnings.simplefilter("error", pargrid.PargridWarning)
            return pargrid.open_dataset(paths, **keywords).compute()

    return open_them
