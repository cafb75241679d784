"""Files on their way in. Each upload is a folder with a random name, tidied away after a day."""

import json
import re
import secrets
import shutil
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Literal, Self, TypeAlias

from faultlabel.errors import UserError
from faultlabel.reading.limits import MAX_BYTES
from faultlabel.workspace.store import Store
from faultlabel_models.arrays import Json

Purpose: TypeAlias = Literal["data", "codes", "dictionary", "known"]

MOST_FILES = 2000
_CHUNK = 1 << 20
_MOST_LETTERS, _MOST_BYTES = 180, 254  # Windows limits a whole path, and others a name's bytes
_JOINERS = "\u200c\u200d"  # invisible, but part of the spelling in Persian and Indic scripts
_DEVICE = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[\d¹²³])\s*(\.|$)", re.IGNORECASE)


def check_sizes(store: Store, sizes: list[int]) -> None:
    """Refuse before anything is sent."""
    if len(sizes) > MOST_FILES:
        raise UserError(f"At most {MOST_FILES:,} files can be read together. Zip or join them.")
    if sum(sizes) > MAX_BYTES:
        raise UserError(
            f"That is {sum(sizes) / 2**30:.1f} GB, and the limit is {MAX_BYTES / 2**30:.0f} GB. "
            "Export a shorter period or fewer columns."
        )
    if 2 * sum(sizes) > shutil.disk_usage(store.root).free:
        raise UserError("The workspace's disk has too little free space for that.")


class Upload:
    def __init__(self, store: Store, token: str) -> None:
        self.token, self._store = token, store
        self._folder = store.folder("uploads", token)
        if not self._folder.is_dir():
            raise UserError("This upload has been imported or has expired. Drop the file again.")

    @classmethod
    def start(cls, store: Store) -> Self:
        token = secrets.token_hex(12)
        store.folder("uploads", token).mkdir(parents=True)
        return cls(store, token)

    def add(self, purpose: Purpose, name: str, stream: IO[bytes], size: int) -> None:
        """Stream a file to disk. One that is cut short is not kept."""
        earlier = self.files(purpose)
        check_sizes(self._store, [*(path.stat().st_size for path in earlier), size])
        draft = self._folder / f"draft-{secrets.token_hex(4)}"
        try:
            with draft.open("wb") as file:
                shutil.copyfileobj(stream, file, _CHUNK)
            if draft.stat().st_size != size:
                raise UserError("The upload was cut short. Drop the file again.")
            folder = self._folder / purpose / f"{len(earlier):04}-{secrets.token_hex(2)}"
            folder.mkdir(parents=True)
            draft.rename(folder / harmless_name(name))
            if not earlier:
                (self._folder / f"{purpose}-name").write_bytes(name.encode(errors="replace"))
        finally:
            draft.unlink(missing_ok=True)

    def split_off(self, files: Sequence[Path]) -> Self:
        """Move some of the data files to an upload of their own."""
        other = self.start(self._store)
        (other._folder / "data").mkdir()
        for path in files:
            path.parent.rename(other._folder / "data" / path.parent.name)
        for upload in (self, other):
            (upload._folder / "data-name").write_text(
                upload.files("data")[0].name, encoding="utf-8"
            )
        return other

    def files(self, purpose: Purpose) -> list[Path]:
        """In the order in which they came."""
        return sorted(self._folder.glob(f"{purpose}/*/*"))

    def first_name(self, purpose: Purpose) -> str:
        """As the user has it, to be shown."""
        return (self._folder / f"{purpose}-name").read_text(encoding="utf-8")

    def choices(self) -> Json:
        """What the user has said about reading it, so that a reload keeps it."""
        path = self._folder / "choices.json"
        return dict(json.loads(path.read_bytes())) if path.exists() else {}

    def choose(self, changes: Json) -> None:
        draft = self._folder / f"draft-{secrets.token_hex(4)}"
        draft.write_text(json.dumps(self.choices() | changes), encoding="utf-8")
        draft.replace(self._folder / "choices.json")

    def discard(self) -> None:
        self._store.remove("uploads", self.token)


def harmless_name(name: str) -> str:
    """The reader names units and errors after files, so all of the name is kept that every system
    can store and show. It goes into a folder of its own."""
    name = "".join(c if _is_harmless(c) else "_" for c in re.split(r"[/\\]", name)[-1])
    name = name[-_MOST_LETTERS:].encode()[-_MOST_BYTES:].decode(errors="ignore").strip(" .")
    return f"_{name}" if _DEVICE.match(name) else name or "file"


def _is_harmless(character: str) -> bool:
    is_shown = character.isprintable() or unicodedata.category(character) == "Zs"
    return (is_shown or character in _JOINERS) and character not in '<>:"|?*'
