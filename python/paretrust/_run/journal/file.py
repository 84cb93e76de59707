"""The journal's file: locked against others, watched for changes, and appended to durably."""

import os
import stat
import sys
import tempfile
import weakref
from pathlib import Path
from typing import BinaryIO

from paretrust._checks import shown
from paretrust._run.journal.migration import keep_original, migrated, written_beside
from paretrust._run.journal.system import OPEN_FLAGS, release, sync, sync_folder, try_lock

COMPARED_BYTES = 2**16
"""File times are coarse, so each write also compares this much of the end."""


class JournalChanged(RuntimeError):
    """The file now holds something else, and the records went to another."""


class JournalFile:
    """The lock is the operating system's, so it ends with the process, however that ends.

    It keeps a copy of the records, with which to repair a file that was removed, cut short or
    replaced by an older copy. A file that `gives_way` is closed when this process opens it again,
    as a notebook's cell does when it is run twice.
    """

    def __init__(self, path: str | os.PathLike[str], *, gives_way: bool) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"journal = {shown(path)} must be a path.")
        self.path = os.path.expanduser(path)
        self.repaired = False
        self._gives_way = gives_way
        self._records = bytearray()
        self._torn = b""
        # An objective may change the working directory.
        self._open(str(Path(self.path).absolute()), take_over=True)

    @property
    def size(self) -> int:
        """The bytes that are safely written."""
        return len(self._records)

    def reader(self) -> BinaryIO:
        os.lseek(self._descriptor, 0, os.SEEK_SET)
        return open(self._descriptor, "rb", buffering=2**20, closefd=False)

    def keep(self, size: int) -> None:
        """Cut whatever follows the first `size` bytes, once there is something to append."""
        with self.reader() as file:
            self._records, self._torn = bytearray(file.read(size)), file.read()

    def close(self) -> None:
        self._release()

    def require_open(self) -> None:
        if not self._release.alive:
            raise RuntimeError(
                f'The journal "{self.path}" was closed, or opened again by another search. Open '
                "a new search on it to go on."
            )

    def append(self, data: bytes, *, thorough: bool = False) -> None:
        """Returns when `data` is on the disk. After an error, it may be called again.

        With `thorough`, the whole file is compared with the records.
        """
        self.require_open()
        original = self.path
        try:
            if not self._is_as_left(self.size if thorough else COMPARED_BYTES):
                self._recover(data)
            elif data:
                self._write(self.size, data)
        except OSError as error:
            reason = f"{error.strerror or error}, so the journal could not be written"
            raise OSError(error.errno, reason, self.path) from error
        self._records += data
        if self.path != original:
            raise JournalChanged(
                f'The journal "{original}" was changed by another process, and is left as it is. '
                f'All of this run\'s records are in "{self.path}": go on with that journal.'
            )

    def migrate(self) -> None:
        """Replace the file by the same in version 2, and keep the original beside it."""
        self.append(b"", thorough=True)
        location, records = os.path.realpath(self._location), migrated(bytes(self._records))
        if records == self._records:
            return
        keep_original(location, bytes(self._records) + self._torn)
        new = written_beside(location, records)
        if sys.platform == "win32":  # There, a file that is open cannot be replaced.
            self.close()
        os.replace(new, location)
        self._records, self._torn = bytearray(records), b""
        self._open(self._location, take_over=False)
        sync_folder(location)

    def _is_as_left(self, compared: int) -> bool:
        try:
            if _stamp(os.stat(self._location)) != self._stamp:
                return False
        except OSError:
            return False
        start = max(0, self.size - compared)
        os.lseek(self._descriptor, start, os.SEEK_SET)
        with open(self._descriptor, "rb", closefd=False) as file:
            return file.read(self.size - start) == self._records[start:]

    def _recover(self, data: bytes) -> None:
        """Complete the file that the path now names, if it holds only our records. Else leave."""
        whole = bytes(self._records) + data
        found = self._read_again(len(whole) + len(self._torn) + 1)
        if found == whole[: self.size] + self._torn:
            self._write(self.size, data)
        elif found is not None and whole.startswith(found):
            self.repaired |= len(found) < self.size
            self._write(len(found), whole[len(found) :])
        else:
            self.path = _new_file_beside(self._location)
            self._open(self.path, take_over=False)
            self._write(0, whole)

    def _read_again(self, most: int) -> bytes | None:
        """The start of the file that the path now names; None if it cannot be made ours."""
        try:
            if not self._is_at_its_path():
                self._open(self._location, take_over=False)
                self.repaired = True
            with self.reader() as file:
                return file.read(most)
        except (OSError, RuntimeError, ValueError):
            return None

    def _is_at_its_path(self) -> bool:
        try:
            return os.path.samestat(os.stat(self._location), os.fstat(self._descriptor))
        except OSError:  # It is gone; or, over NFS, our handle is stale.
            return False

    def _write(self, offset: int, data: bytes) -> None:
        descriptor = self._descriptor
        try:
            if self._torn and data:
                os.ftruncate(descriptor, offset)
                self._torn = b""
            os.lseek(descriptor, offset, os.SEEK_SET)
            rest = memoryview(data)
            while rest:
                rest = rest[os.write(descriptor, rest) :]
            sync(descriptor)
        finally:
            self._stamp = _stamp(os.fstat(descriptor))
        if offset == 0:
            sync_folder(self._location)

    def _open(self, location: str, *, take_over: bool) -> None:
        """Lock the file at `location`, and only then let go of the present one."""
        descriptor = os.open(location, OPEN_FLAGS, 0o666)
        try:
            status = os.fstat(descriptor)
            if not stat.S_ISREG(status.st_mode):
                raise ValueError(f'journal = "{self.path}" must be a regular file.')
            holder = _OPEN.get((status.st_dev, status.st_ino))
            if take_over and holder is not None and holder._gives_way:
                holder.close()
            if not try_lock(descriptor):
                raise RuntimeError(
                    f'The journal "{self.path}" is in use by another run, which holds its lock. '
                    "Wait for that run or stop it; pt.load reads the journal meanwhile."
                )
        except BaseException:
            os.close(descriptor)
            raise
        if not take_over:
            self.close()
        self._descriptor, self._location, self._stamp = descriptor, location, _stamp(status)
        self._release = weakref.finalize(self, release, descriptor, os.getpid())
        _OPEN[status.st_dev, status.st_ino] = self


def _stamp(status: os.stat_result) -> tuple[int, ...]:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _new_file_beside(location: str) -> str:
    """Or among the temporary files, if the folder is gone too."""
    folder, name = os.path.split(location)
    stem, suffix = os.path.splitext(name)
    try:
        descriptor, path = tempfile.mkstemp(suffix, f"{stem}-rescued-", folder)
    except OSError:
        descriptor, path = tempfile.mkstemp(suffix, f"{stem}-rescued-")
    os.close(descriptor)
    return path


_OPEN: weakref.WeakValueDictionary[tuple[int, int], JournalFile] = weakref.WeakValueDictionary()


def _close_inherited() -> None:
    """A forked worker shares the lock, and would keep it after its parent was killed."""
    for file in list(_OPEN.values()):
        file.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_inherited)
