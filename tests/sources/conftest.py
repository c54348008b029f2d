import errno
import os

import pytest

from tests.sources.logs import Tail


@pytest.fixture
def log(tmp_path):
    return tmp_path / "app.log"


@pytest.fixture
def follow():
    tails = []

    def start(*paths):
        tails.append(Tail(*paths))
        return tails[-1]

    yield start
    for tail in tails:
        tail.follower.close()


@pytest.fixture
def permissions_count(monkeypatch):
    """A file with no permissions refuses root too, so these tests mean the same for every user."""
    real_open = os.open

    def checked_open(path, flags, *rest, **options):
        if os.access(path, os.F_OK) and not os.stat(path).st_mode & 0o444:  # noqa: PTH116
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, flags, *rest, **options)

    monkeypatch.setattr(os, "open", checked_open)
