"""A Windows job: the processes in it end together, at the latest when its owner does."""

import ctypes
import struct
import sys
import threading

assert sys.platform == "win32"

_KERNEL = ctypes.WinDLL("kernel32", use_last_error=True)
_KERNEL.CreateJobObjectW.restype = _KERNEL.OpenProcess.restype = ctypes.c_void_p
_EXTENDED_LIMITS, _KILL_ON_CLOSE, _NO_DIALOG_ON_A_CRASH = 9, 0x2000, 0x400
_SET_QUOTA_AND_TERMINATE = 0x0101
# JOBOBJECT_EXTENDED_LIMIT_INFORMATION, with all but its flags at zero.
_LIMITS = struct.pack("qqINNINII6Q4N", 0, 0, _KILL_ON_CLOSE | _NO_DIALOG_ON_A_CRASH, *[0] * 16)


def _checked(answer: int | None) -> int:
    if not answer:
        raise ctypes.WinError(ctypes.get_last_error())
    return answer


class Job:
    """It holds this process, and all that it starts from now on."""

    def __init__(self, pid: int) -> None:
        self._lock = threading.Lock()
        self._handle = ctypes.c_void_p(_checked(_KERNEL.CreateJobObjectW(None, None)))
        _checked(
            _KERNEL.SetInformationJobObject(self._handle, _EXTENDED_LIMITS, _LIMITS, len(_LIMITS))
        )
        process = ctypes.c_void_p(_checked(_KERNEL.OpenProcess(_SET_QUOTA_AND_TERMINATE, 0, pid)))
        try:
            _checked(_KERNEL.AssignProcessToJobObject(self._handle, process))
        finally:
            _KERNEL.CloseHandle(process)

    def end(self) -> None:
        """Any thread may call it, and more than once."""
        with self._lock:
            if self._handle:
                _KERNEL.TerminateJobObject(self._handle, 1)
                _KERNEL.CloseHandle(self._handle)
                self._handle = ctypes.c_void_p()
