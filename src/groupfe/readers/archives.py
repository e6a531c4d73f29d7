"""Take a data file out of its compression."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
from itertools import accumulate
from pathlib import Path, PurePosixPath
from typing import Any

from groupfe.errors import InputError, listing


def _zstd_open(path: Path) -> Any:
    import pyarrow

    return pyarrow.input_stream(str(path), compression="zstd")


STREAMS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open, ".zst": _zstd_open}
ENDINGS = {".zip", *STREAMS}
MAGIC: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": _zstd_open,
}
MOST_UNPACKED = 1_000_000_000  # bytes
MOST_LAYERS = 3
NOT_DATA = (".pdf", ".md", ".doc", ".docx", ".html", ".do", ".r", ".py", ".log")


def unpack(path: Path, folder: Path, member: str | None) -> tuple[Path, bool]:
    """The file, now in `folder`; and whether `member` served to choose it."""
    if path.suffix.lower() in STREAMS:
        with STREAMS[path.suffix.lower()](path) as source:
            return _copy(source, folder / path.stem), False
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if _may_be_data(PurePosixPath(name), name)]
        chosen = [name for name in names if member in (name, PurePosixPath(name).name)] or names
        if len(chosen) != 1:
            held = f"several files ({listing(names)}): name one (--sheet)" if names else "no data"
            raise InputError(f"the archive holds {held}")
        name = PurePosixPath(chosen[0]).name
        require_size(archive.getinfo(chosen[0]).file_size)
        with archive.open(chosen[0]) as source:
            return _copy(source, folder / name), member in (chosen[0], name)


def _may_be_data(path: PurePosixPath, name: str) -> bool:
    hidden = any(part.startswith((".", "__MACOSX")) for part in path.parts)
    notes = path.suffix.lower() in NOT_DATA or path.name.lower().startswith(("readme", "licen"))
    return not (name.endswith("/") or hidden or notes)


def require_size(unpacked: int) -> None:
    if unpacked > MOST_UNPACKED:
        raise InputError(
            f"it unpacks to more than the limit of {MOST_UNPACKED / 1e9:g} GB. If you trust it, "
            "unpack it yourself, or load it yourself and pass the frame"
        )


def require_small_archive(path: Path) -> None:
    """For a workbook, which is a zip. Its reader stops at the sizes that it declares."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            require_size(sum(member.file_size for member in archive.infolist()))


def require_small_parquet(path: Path) -> None:
    """Its encodings can store a long column in a few bytes, so the sizes it declares mislead."""
    from pyarrow import parquet, types

    with parquet.ParquetFile(path) as file:
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
        require_size(sum(max(c.total_uncompressed_size, 8 * c.num_values) for c in chunks))
        # A repeated text is stored once, and only reading shows how long it is.
        of_any_length = [
            field.name
            for field in file.schema_arrow
            if not (types.is_primitive(field.type) or types.is_dictionary(field.type))
        ]
        batches = file.iter_batches(1024, columns=of_any_length) if of_any_length else ()
        for size in accumulate(batch.nbytes for batch in batches):
            require_size(size)


def unpacked_bytes(path: Path) -> bytes:
    """Of a file that may be compressed without saying so in its name."""
    with tempfile.TemporaryDirectory() as folder:
        for layer in range(MOST_LAYERS + 1):
            with path.open("rb") as stream:
                start = stream.read(6)
            if not (opener := next((v for k, v in MAGIC.items() if start.startswith(k)), None)):
                return path.read_bytes()
            with opener(path) as source:
                path = _copy(source, Path(folder, str(layer)))
    raise too_many_layers()


def too_many_layers() -> InputError:
    return InputError(f"it is compressed more than the limit of {MOST_LAYERS} times over")


def _copy(source: Any, target: Path) -> Path:
    with target.open("wb") as stream:
        while block := source.read(1 << 22):
            require_size(stream.tell() + len(block))
            stream.write(block)
    return target
