"""Keeping the cache of results within its size, and clearing what interrupted work left."""

import logging
import shutil
import threading
import time
from contextlib import suppress
from pathlib import Path

from faultlabel.workspace.catalog import Workspace
from faultlabel.workspace.database import StorageError
from faultlabel.workspace.store import KEY

log = logging.getLogger(__name__)
IN_USE_SECONDS = 600  # else a result larger than the cache would be fitted again and again
LEFTOVER_SECONDS = 24 * 3600
_PAUSE_SECONDS = 60


def keep_tidy(workspace: Workspace, cache_bytes: int) -> None:
    """In the background of a web process: only the database knows which runs have labels."""

    def loop() -> None:
        while True:
            try:
                clear_leftovers(workspace.root)
                evict(workspace, cache_bytes)
            except (OSError, StorageError) as error:
                log.warning("The cache could not be tidied: %s", error)
            time.sleep(_PAUSE_SECONDS)

    threading.Thread(target=loop, name="tidying", daemon=True).start()


def evict(workspace: Workspace, cache_bytes: int) -> list[str]:
    """Remove results until those that could be fitted again take `cache_bytes` at most.

    Those of deleted runs go first, then the longest unused. Gives their keys.
    """
    kept, of_runs = _irreplaceable(workspace), {run.result for run in workspace.runs()}
    cached = []
    for folder in (workspace.root / "results").iterdir():
        if folder.name not in kept and KEY.fullmatch(folder.name):
            with suppress(FileNotFoundError):  # another web process is tidying too
                size = sum(path.stat().st_size for path in folder.iterdir())
                cached.append((folder.name in of_runs, folder.stat().st_mtime, folder.name, size))
    excess, evicted = sum(size for *_, size in cached) - cache_bytes, []
    for _, _, key, size in sorted(cached):
        folder = workspace.store.folder("results", key)
        if excess > 0 and _is_idle(folder):
            with workspace.database.transaction():  # so that no label arrives in between
                if key not in _irreplaceable(workspace) and _is_idle(folder):
                    workspace.store.remove("results", key)
                    evicted.append(key)
            excess -= size
    _forget_signatures(workspace)
    return evicted


def _is_idle(path: Path) -> bool:
    try:
        return time.time() - path.stat().st_mtime > IN_USE_SECONDS
    except FileNotFoundError:
        return False


def _forget_signatures(workspace: Workspace) -> None:
    """Only with their last run: until then, a page that shows the result may send a label."""
    of_runs = {run.result for run in workspace.runs()}
    for path in (workspace.root / "signatures").iterdir():
        gone = KEY.fullmatch(path.name) and not workspace.store.has_result(path.name)
        if gone and path.name not in of_runs and _is_idle(path):
            path.unlink(missing_ok=True)


def clear_leftovers(root: Path) -> None:
    """Half-written folders of killed processes, and uploads that were never imported."""
    for path in [*root.glob("partial/*"), *root.glob("uploads/*")]:
        with suppress(FileNotFoundError):
            if time.time() - path.stat().st_mtime > LEFTOVER_SECONDS:
                shutil.rmtree(path) if path.is_dir() else path.unlink()


def _irreplaceable(workspace: Workspace) -> set[str]:
    """Results of runs that were ever labelled, since a label can be redone, and of those that
    another run is about to inherit from."""
    rows = workspace.database.rows(
        "SELECT result FROM runs WHERE EXISTS (SELECT 1 FROM change_items WHERE run = runs.id) "
        "OR id IN (SELECT parent FROM runs WHERE NOT settled)"
    )
    return {row[0] for row in rows}
