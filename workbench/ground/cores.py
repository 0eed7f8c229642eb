"""The cores of one solve, which its search and its pricing share."""

import threading


class Cores(threading.Semaphore):
    """A thread holds one while it works."""

    def __init__(self, count: int = 1) -> None:
        super().__init__(count)
        self.count = count
