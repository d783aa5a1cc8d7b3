"""Checks, repairs and backs up the embedded store. Each returns what it has to tell the user."""

import mmap
import os
import re
import shutil
import tempfile
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from service.launcher import journal
from service.launcher.embedded import EmbeddedStore, LaunchError, StoreStartError, locked
from service.settings import Settings
from workers.store import Store

_COPY_TRIES = 10  # a rewrite changes the manifest only a few times
_JOB_KEY = re.compile(rb"\r\nquassign:job:(\w+)\r\n")


def check(settings: Settings) -> list[str]:
    """Reads the journal and has a server load it. Both see a copy, so `serve` may be running."""
    with _scratch(settings.data_dir) as scratch:
        files = _copy(settings.data_dir, Path(scratch))
        if cuts := journal.cuts(files):
            path, sound = cuts[0]
            raise LaunchError(
                f"{path.name} is damaged after byte {sound:,}; "
                "stop `quassign serve`, and run `quassign store repair`"
            )
        return [f"The store is sound. {_load(settings, Path(scratch))}"]


def backup(settings: Settings, destination: Path) -> list[str]:
    """Makes `destination` a data folder with all that the store had written when this began."""
    if destination.exists():
        raise LaunchError(f"{destination} exists already; name a new folder", status=2)
    if cuts := journal.cuts(_copy(settings.data_dir, destination)):
        raise LaunchError(
            f"the store was copied to {destination}, but {cuts[0][0].name} is damaged in both; "
            "see `quassign store repair`"
        )
    return [f"The store was copied to {destination}. To restore it, serve with that --data-dir."]


def repair(settings: Settings) -> list[str]:
    """Drops everything from the first damage on, as a later change may rest on a lost one."""
    folder = settings.data_dir
    _manifest(folder)
    with locked(folder), _scratch(folder) as scratch:
        cuts = journal.cuts(_copy(folder, Path(scratch)))
        dropped = [line for path, sound in cuts for line in _describe_cut(path, sound)]
        for path, sound in cuts:
            os.truncate(path, sound)
        contents = _load(settings, Path(scratch))  # the store is left alone unless this works
        if not cuts:
            return [f"The store is sound, and nothing was changed. {contents}"]
        kept = folder / f"before-repair-{datetime.now(UTC):%Y%m%d-%H%M%S-%f}"
        _copy(folder, kept)
        # The last file goes first, so that an interrupted repair leaves the damage to be found.
        for path, sound in reversed(cuts):
            with (folder / journal.FOLDER / path.name).open("r+b") as file:
                file.truncate(sound)
                os.fsync(file.fileno())
    return [f"The damaged store is kept in {kept}.", *dropped, f"The store is repaired. {contents}"]


def _scratch(folder: Path) -> tempfile.TemporaryDirectory[str]:
    """A folder on the store's own disk, since the temporary folder may be too small."""
    _manifest(folder)
    return tempfile.TemporaryDirectory(prefix="trial-", dir=folder)


def _manifest(folder: Path) -> bytes:
    try:
        return (folder / journal.FOLDER / journal.MANIFEST).read_bytes()
    except FileNotFoundError:
        raise LaunchError(f"{folder} holds no store; see --data-dir", status=2) from None


def _open_files(folder: Path, opened: ExitStack) -> tuple[bytes, dict[str, BinaryIO]]:
    """A manifest and its files. Once open, they stay readable even if a rewrite deletes them."""
    for _ in range(_COPY_TRIES):
        manifest = _manifest(folder)
        try:
            return manifest, {
                name: opened.enter_context((folder / journal.FOLDER / name).open("rb"))
                for name in journal.file_names(manifest)
            }
        except FileNotFoundError as error:
            missing = error.filename
    raise LaunchError(f"{missing} is missing, which cannot be repaired; restore a backup")


def _copy(folder: Path, destination: Path) -> list[Path]:
    """Copies the journal to disk, and returns the new files in order."""
    target = destination / journal.FOLDER
    with ExitStack() as opened:
        manifest, sources = _open_files(folder, opened)
        if not sources:
            raise LaunchError(f"{journal.MANIFEST} in {folder} is damaged; restore a backup")
        destination.mkdir(mode=0o700, parents=True, exist_ok=True)
        target.mkdir()
        for name, source in sources.items():
            with (target / name).open("wb") as file:
                shutil.copyfileobj(source, file, journal.BLOCK)
    (target / journal.MANIFEST).write_bytes(manifest)
    for path in (*target.iterdir(), target, destination, destination.parent):
        descriptor = os.open(path, os.O_RDONLY)
        os.fsync(descriptor)
        os.close(descriptor)
    return [target / name for name in sources]


def _describe_cut(path: Path, sound: int) -> list[str]:
    size = path.stat().st_size
    if size == sound:
        return []
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        jobs = sorted({job.decode() for job in _JOB_KEY.findall(data, sound)})
    return [
        f"Dropped the last {size - sound:,} of the {size:,} bytes of {path.name}.",
        *(f"  job {job} lost changes: it is gone, or back in an earlier state" for job in jobs),
    ]


def _load(settings: Settings, copy: Path) -> str:
    """Starts a server on a copy, and says what it holds."""
    journal.drop_zero_tail(copy)  # in silence, since the store itself keeps its zeros
    try:
        with EmbeddedStore(settings.model_copy(update={"data_dir": copy})) as server:
            store = Store(server.url)
            count = sum(store.fleet.load().jobs.values())
            store.close()
    except StoreStartError as error:
        raise LaunchError(
            "the store does not load and cannot be repaired, so it was left as it is; "
            f"restore a backup. The server said: {error.last_words}"
        ) from None
    return f"It holds {count} {'job' if count == 1 else 'jobs'}."
