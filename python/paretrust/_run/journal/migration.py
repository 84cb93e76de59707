"""Turns a journal of version 1 into one of version 2, so that no kill can leave a mixture."""

import itertools
import os
import shutil
from pathlib import Path

from paretrust._run.journal.lines import MAGIC, sealed
from paretrust._run.journal.system import sync, sync_folder


def migrated(records: bytes) -> bytes:
    """Only the header's version and checksum change, so every line stays where it is."""
    start = records.index(MAGIC)
    end = records.index(b"\n") if b"\n" in records else len(records)
    header = records[start:end].rstrip()
    body = MAGIC + b"2" + header[len(MAGIC) + 1 : header.rindex(b',"crc"')]
    return records[:start] + sealed(body) + records[start + len(header) :]


def keep_original(location: str, data: bytes) -> None:
    """As "lab.jsonl.v1". Another file of that name is left alone."""
    for count in itertools.count(1):
        copy = Path(f"{location}.v1{f'-{count}' * (count > 1)}")
        if not os.path.lexists(copy):
            os.replace(written_beside(location, data), copy)
            return sync_folder(location)
        if copy.is_file() and copy.read_bytes() == data:
            return None


def written_beside(location: str, data: bytes) -> str:
    """A file that is whole on the disk, and ready to be renamed. The journal's lock guards it."""
    path = f"{location}.migrating"
    Path(path).unlink(missing_ok=True)
    with open(path, "xb") as file:
        shutil.copymode(location, path)
        file.write(data)
        file.flush()
        sync(file.fileno())
    return path
