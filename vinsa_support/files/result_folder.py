"""Folders of results, which remember what Vinsa wrote into them."""

import re
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from vinsa_support.errors import FileError, StrPath
from vinsa_support.files.locks import try_lock
from vinsa_support.files.outputs import RECEIPTS_FILE, InputFiles, Output, Receipts, is_stream
from vinsa_support.files.reads import bytes_digest, file_digest, is_plain_file
from vinsa_support.files.writing import atomic_path

_MAX_NAME_BYTES = 200  # file systems allow 255, with the ending
_UNFINISHED = ".unfinished"  # holds the command that is to finish the folder


def file_name(key: str, suffix: str) -> str:
    """Return an id as a file name. What could leave the folder becomes %XX, and a long id is cut and given its hash."""
    name = re.sub(r'[%/\\:*?"<>|\x00-\x1f]|^\.', lambda match: f"%{ord(match[0]):02X}", key)
    encoded = name.encode(errors="replace")
    if len(encoded) + len(suffix) > 255:
        name = f"{encoded[:_MAX_NAME_BYTES].decode(errors='ignore')}-{bytes_digest(encoded)[:16]}"
    return name + suffix


def check_finished(path: StrPath) -> None:
    """Refuse a folder, or a file in it, whose files disagree because the run that wrote them was interrupted."""
    for folder in Path(path), Path(path).parent:
        if is_plain_file(folder / _UNFINISHED):
            command = (folder / _UNFINISHED).read_text(errors="replace").strip()
            raise FileError(
                folder, "it is unfinished, so its files may disagree", f"Run `{command}` again to finish it"
            )


class ResultFolder:
    """A folder of outputs. Their receipts also say what each was made from, so that a rerun can skip what is done."""

    def __init__(self, path: StrPath, overwrite: bool = False, inputs: InputFiles | None = None) -> None:
        if is_stream(path) or is_plain_file(path):
            raise FileError(path, "this output is several files", "Name a folder")
        self.path = Path(path)
        self._overwrite = overwrite
        self._inputs = inputs
        self._receipts = Receipts(self.path)

    def output(self, name: str, origin: str = "") -> Output:
        """Return the output of this name, or raise an error if a file there must be kept."""
        return Output(self.path / name, self._overwrite, self._inputs, receipts=self._receipts, origin=origin)

    def write(self, name: str, content: str | bytes, origin: str = "") -> None:
        data = content if isinstance(content, bytes) else content.encode(errors="surrogateescape")
        with atomic_path(self.output(name, origin)) as scratch:
            scratch.write_bytes(data)

    def has_written(self, name: str) -> bool:
        return name in self._receipts.by_name

    def is_done(self, name: str, origin: str) -> bool:
        """Return whether the file was made from this origin, and is as it was left."""
        return (file_digest(self.path / name), origin) in self._receipts.by_name.get(name, ())

    def is_corrected(self, name: str, origin: str) -> bool:
        """Return whether the file was made from this origin, and is to stay as the user has since edited it."""
        origins = {receipt.origin for receipt in self._receipts.by_name.get(name, ())}
        if self._overwrite or origin not in origins or not is_plain_file(self.path / name):
            return False
        return not self._receipts.show_unedited(name)

    def is_mixed(self) -> bool:
        """Return whether its files were made with different settings, which an origin names before its colon."""
        by_name = self._receipts.by_name
        if len({receipt.origin.partition(":")[0] for receipts in by_name.values() for receipt in receipts}) < 2:
            return False
        common = None
        for name, receipts in by_name.items():
            digest = file_digest(self.path / name)
            current = {origin.partition(":")[0] for written, origin in receipts if written == digest and ":" in origin}
            if current:
                common = current if common is None else common & current
        return common == set()

    @contextmanager
    def unfinished(self, command: str) -> Iterator[None]:
        """Mark the folder as unfinished until the work in this context has succeeded."""
        with atomic_path(self.path / _UNFINISHED) as scratch:
            scratch.write_text(f"{command}\n")
        yield
        (self.path / _UNFINISHED).unlink(missing_ok=True)

    def remove(self) -> None:
        """Delete what Vinsa wrote, and the folder if that was all."""
        for name in [*self._receipts.by_name, RECEIPTS_FILE]:
            if Path(name).name == name:
                (self.path / name).unlink(missing_ok=True)
        with suppress(OSError):
            self.path.rmdir()


@contextmanager
def parts_folder(output: StrPath) -> Iterator[ResultFolder]:
    """Give the folder in which the parts of one file wait. A second run at the same time gets one of its own."""
    folder = Path(f"{output}.partial")
    is_users = folder.is_file() or (any(folder.glob("[!.]*")) and not (folder / RECEIPTS_FILE).exists())
    with ExitStack() as stack:
        is_free = False
        with suppress(OSError):  # writing the parts then says what is wrong
            is_free = stack.enter_context(try_lock(folder.with_name(f".{folder.name}.lock")))
        if is_users or not is_free:
            folder = Path(f"{output}.{secrets.token_hex(4)}.partial")
        yield ResultFolder(folder, overwrite=True)
