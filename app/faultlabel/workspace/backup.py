"""A workspace as one zip file, and back."""

import re
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path

from faultlabel.errors import UserError
from faultlabel.workspace import folders
from faultlabel.workspace.database import FILE_NAME, Database, StorageError
from faultlabel.workspace.store import KEY

_STORED_NAME = re.compile(
    rf"(datasets|results)/{KEY.pattern}/(source-\d+/)?(?!\.\.?$)[^/]+|signatures/{KEY.pattern}"
)
_COMPRESSED_ALREADY = (".parquet", ".zip", ".gz", ".xlsx")


def back_up(root: Path, target: Path) -> list[str]:
    """Save the labels, accounts, datasets and runs' results, even while a server uses them.

    Gives a warning for each part that is damaged and so left out.
    """
    if target.exists():
        raise UserError(f"{target} exists already. Give the backup a new file name.")
    if not target.parent.is_dir():
        raise UserError(f"There is no folder {target.parent} to put the backup in.")
    with tempfile.TemporaryDirectory(prefix=".backup-", dir=target.parent) as scratch:
        snapshot, draft = Path(scratch) / FILE_NAME, Path(scratch) / "backup.zip"
        parts, signatures = _snapshot(root, snapshot)
        with zipfile.ZipFile(
            draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive:
            archive.write(snapshot, FILE_NAME)
            for path in signatures:
                archive.write(path, path.relative_to(root).as_posix())
            warnings = [
                f"The {name} is missing or damaged, and left out. Its labels are saved."
                for folder, name in parts.items()
                if not _add(archive, root, folder)
            ]
        draft.chmod(0o600)  # it holds the password hashes
        folders.flush(draft)
        draft.rename(target)
    folders.flush(target.parent)
    return warnings


def restore(backup: Path, root: Path) -> None:
    """Make the workspace `root`, all of it or nothing. Nothing is ever overwritten."""
    if root.exists() and any(path.name != "lost+found" for path in root.iterdir()):
        raise UserError(f"{root} is not empty. Restore into a new folder, with --workspace.")
    with backup.open("rb") as file:
        root.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".restore-", dir=root) as name:
            scratch = Path(name)
            try:
                with zipfile.ZipFile(file) as archive:
                    _unpack(archive, scratch)
            except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
                raise UserError(
                    f"{backup} is damaged, or is not a faultlabel backup ({error})."
                ) from error
            database = Database(scratch / FILE_NAME)
            try:
                database.check()
            finally:
                database.close()
            # The database comes last: only with it is the folder a workspace.
            for path in sorted(scratch.iterdir(), key=lambda path: path.name == FILE_NAME):
                path.rename(root / path.name)
    folders.flush(root)


def _snapshot(root: Path, path: Path) -> tuple[dict[Path, str], list[Path]]:
    """Copy the database; gives the folders that the copy needs, with their names, and the
    signatures of its runs."""
    Database(root / FILE_NAME).copy_to(path)
    copy = Database(path)
    try:
        copy.check()
        copy.write("DELETE FROM sessions")  # a backup must not let anyone in
        parts = {
            root / "datasets" / key: f"dataset “{name}”"
            for key, name in copy.rows("SELECT id, name FROM datasets")
        }
        runs = copy.rows("SELECT result, name, revision FROM runs")
        for key, name, edited in runs:
            # Without edits, a result that is not there is still to be fitted, or was evicted.
            if edited or (root / "results" / key).exists():
                parts[root / "results" / key] = f"result of “{name}”"
        signatures = {root / "signatures" / key for key, *_ in runs}
        return parts, sorted(filter(Path.exists, signatures))
    except StorageError as error:
        raise StorageError(f"No backup was made. {error}") from error
    finally:
        copy.close()


def _add(archive: zipfile.ZipFile, root: Path, folder: Path) -> bool:
    """Tells whether the folder was whole."""
    whole = folders.is_whole(folder)
    paths = [path for path in sorted(folder.rglob("*")) if path.is_file()] if whole else []
    for path in paths:
        method = zipfile.ZIP_STORED if path.suffix in _COMPRESSED_ALREADY else None
        archive.write(path, path.relative_to(root).as_posix(), method)
    return whole


def _unpack(archive: zipfile.ZipFile, folder: Path) -> None:
    members = [member for member in archive.infolist() if not member.is_dir()]
    names = {member.filename for member in members}
    if FILE_NAME not in names:
        raise zipfile.BadZipFile(f"it has no {FILE_NAME}")
    size = sum(member.file_size for member in members)
    if size > shutil.disk_usage(folder).free:
        raise UserError(f"The backup needs {size / 1e6:,.0f} MB, more than the disk has free.")
    folders.flush(Path(archive.extract(FILE_NAME, folder)))
    Database(folder / FILE_NAME).close()  # a newer format says so, before its files look strange
    for name in sorted(names - {FILE_NAME}):
        if not _STORED_NAME.fullmatch(name):
            raise zipfile.BadZipFile(f"{name!r} is no part of a workspace")
        folders.flush(Path(archive.extract(name, folder)))
