import itertools
import os

import pytest

from ceem_mc.ground.deadline import CLOCK

# Tests run side by side, and small matrix products are slower on many threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def ticking(monkeypatch):
    """Call it to make the solvers' clock advance by a step at each reading, and only then.

    A time limit then allows the same work on any machine, however busy.
    """

    def start(step):
        ticks = itertools.count()
        monkeypatch.setattr(CLOCK, "now", lambda: step * next(ticks))

    return start
