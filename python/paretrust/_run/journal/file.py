"""The journal's file: locked against other writers, and appended to durably."""

import contextlib
import errno
import os
import stat
import sys
import weakref
from typing import BinaryIO

from paretrust._checks import shown

_HELD = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)

if sys.platform == "win32":
    import msvcrt

    _FLAGS = os.O_RDWR | os.O_CREAT | os.O_BINARY

    def _lock(descriptor: int, mode: int = msvcrt.LK_NBLCK) -> None:
        # A lock keeps readers out too, so it is taken on a byte that no journal reaches.
        os.lseek(descriptor, 2**40, os.SEEK_SET)
        msvcrt.locking(descriptor, mode, 1)

    def _unlock(descriptor: int) -> None:
        _lock(descriptor, msvcrt.LK_UNLCK)

else:
    import fcntl

    _FLAGS = os.O_RDWR | os.O_CREAT

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _unlock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_UN)


class JournalFile:
    """The lock is the operating system's, so it ends with the process, however that ends.

    A file that `gives_way` is closed when this process opens it again, as a notebook's cell does
    when it is run twice.
    """

    def __init__(self, path: str | os.PathLike[str], *, gives_way: bool) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"journal = {shown(path)} must be a path.")
        self.path = os.path.expanduser(path)
        self._descriptor = os.open(self.path, _FLAGS, 0o666)
        self.close = weakref.finalize(self, _release, self._descriptor, os.getpid())
        self._gives_way = gives_way
        try:
            self._claim()
        except BaseException:
            self.close()
            raise
        self._size = self._seen = os.fstat(self._descriptor).st_size
        self._write_failed = False

    def reader(self) -> BinaryIO:
        os.lseek(self._descriptor, 0, os.SEEK_SET)
        return open(self._descriptor, "rb", buffering=2**20, closefd=False)

    def keep(self, size: int) -> None:
        """Cut whatever follows the first `size` bytes, once there is something to append."""
        self._size = size

    def require_open(self) -> None:
        if not self.close.alive:
            raise RuntimeError(
                f'The journal "{self.path}" was closed, or opened again by another search. Open '
                "a new search on it to go on."
            )

    def append(self, data: bytes) -> None:
        """Returns when `data` is on the disk. After an error, it may be called again."""
        self.require_open()
        descriptor = self._descriptor
        if not self._write_failed and os.fstat(descriptor).st_size != self._seen:
            raise RuntimeError(f'The journal "{self.path}" was changed by another process.')
        torn, self._write_failed = self._write_failed or self._seen != self._size, True
        try:
            if torn:
                os.ftruncate(descriptor, self._size)
            os.lseek(descriptor, self._size, os.SEEK_SET)
            rest = memoryview(data)
            while rest:
                rest = rest[os.write(descriptor, rest) :]
            os.fsync(descriptor)
        except OSError as error:
            reason = f"{error.strerror or error}, so the journal could not be written"
            raise OSError(error.errno, reason, self.path) from error
        if self._size == 0:
            _sync_folder(self.path)
        self._size = self._seen = self._size + len(data)
        self._write_failed = False

    @property
    def size(self) -> int:
        """The bytes that are safely written."""
        return self._size

    def _claim(self) -> None:
        status = os.fstat(self._descriptor)
        if not stat.S_ISREG(status.st_mode):
            raise ValueError(f'journal = "{self.path}" must be a regular file.')
        identity = status.st_dev, status.st_ino
        holder = _OPEN.get(identity)
        if holder is not None and holder._gives_way:
            holder.close()
        try:
            _lock(self._descriptor)
        except OSError as error:
            # Some cluster file systems have no locks. `append` then notices a second writer.
            if error.errno in _HELD:
                raise RuntimeError(
                    f'The journal "{self.path}" is in use by another run, which holds its lock. '
                    "Wait for that run or stop it; pt.load reads the journal meanwhile."
                ) from None
        _OPEN[identity] = self


_OPEN: weakref.WeakValueDictionary[tuple[int, int], JournalFile] = weakref.WeakValueDictionary()


def _release(descriptor: int, owner: int) -> None:
    if os.getpid() == owner:
        with contextlib.suppress(OSError):
            _unlock(descriptor)
    os.close(descriptor)


def _sync_folder(path: str) -> None:
    """Make the new file's name durable too, where folders can be synced."""
    with contextlib.suppress(OSError):
        folder = os.open(os.path.dirname(os.path.abspath(path)), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _close_inherited() -> None:
    """A forked worker shares the lock, and would keep it after its parent was killed."""
    for file in list(_OPEN.values()):
        file.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_inherited)
