"""Locking and syncing a file, on each operating system."""

import contextlib
import errno
import os
import sys

_HELD = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)

if sys.platform == "win32":
    import msvcrt

    OPEN_FLAGS = os.O_RDWR | os.O_CREAT | os.O_BINARY

    def _lock(descriptor: int, mode: int = msvcrt.LK_NBLCK) -> None:
        # A lock keeps readers out too, so it is taken on a byte that no journal reaches.
        os.lseek(descriptor, 2**40, os.SEEK_SET)
        msvcrt.locking(descriptor, mode, 1)

    def _unlock(descriptor: int) -> None:
        _lock(descriptor, msvcrt.LK_UNLCK)

else:
    import fcntl

    OPEN_FLAGS = os.O_RDWR | os.O_CREAT

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _unlock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_UN)


def try_lock(descriptor: int) -> bool:
    """False if another holds the lock. Some cluster file systems have none, and so grant it."""
    try:
        _lock(descriptor)
    except OSError as error:
        return error.errno not in _HELD
    return True


def release(descriptor: int, owner: int) -> None:
    if os.getpid() == owner:
        with contextlib.suppress(OSError):
            _unlock(descriptor)
    os.close(descriptor)


def sync(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # There, fsync stops at the drive's cache.
        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def sync_folder(path: str) -> None:
    """Make a new file's name durable too, where folders can be synced."""
    with contextlib.suppress(OSError):
        folder = os.open(os.path.dirname(path), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
