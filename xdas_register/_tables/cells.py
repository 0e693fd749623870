"""From the bytes of a text file or workbook to rows of cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from xdas_register._core.files import PathLike

MOST_BYTES = 200 * 2**20
Row = tuple[int, list[str]]  # line number, and cells
_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}


def read_bytes(path: PathLike) -> bytes:
    """The whole of a file that is small enough to be a table."""
    file = Path(path).expanduser()
    if file.is_dir():
        raise IsADirectoryError(f"{file} is a folder. Give the name of a file.")
    if (size := file.stat().st_size) > MOST_BYTES:
        raise ValueError(f"{file.name} holds {size / 2**20:.0f} MiB; the limit for a table is {MOST_BYTES >> 20} MiB.")
    return file.read_bytes()


def decode(raw: bytes, name: str, encoding: str | None = None) -> tuple[str, bool]:
    """Text with plain line ends, and whether its code page had to be guessed."""
    guessed, head = False, raw[:4000]
    encoding = encoding or next((codec for codec, marks in _MARKS.items() if raw.startswith(marks)), None)
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not known. Give one such as 'utf-8' or 'cp1252'.") from None
    except UnicodeDecodeError:
        if encoding:
            raise ValueError(
                f"{name} is not text in {encoding}. Give the right encoding, or save it as UTF-8."
            ) from None
        text, guessed = raw.decode("utf-8", "replace"), True
        if text.count("\ufffd") > len(re.findall(r"[^\x00-\x7f]", text)) / 5:  # more than a stray byte in UTF-8
            text = raw.decode("cp1252", "replace")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise ValueError(f"{name} is not a text file. Save the table as CSV, text or xlsx.")
    return re.sub(r"\r+\n|\r", "\n", text), guessed


def readings(path: PathLike, encoding: str | None) -> Iterator[tuple[str, Iterator[Row], bool]]:
    """Each way to cut a file into cells, likeliest first: separator (or "xlsx"), rows, and a guessed code page."""
    raw, name = read_bytes(path), Path(path).name
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{name} is an old or encrypted Excel workbook. Save it as xlsx or CSV.")
    if raw.startswith(b"PK\x03\x04"):
        for sheet in _sheets(raw, name):
            yield "xlsx", iter(sheet), False
        return
    text, guessed = decode(raw, name, encoding)
    for separator in "\t;,|":
        if separator in text:
            yield separator, _delimited(text, separator, name), guessed
    # Headings of several words survive only where columns are set further apart than words are.
    for gap in (r"\s{2,}|\t", r"\s+"):
        yield " ", _spaced(text, gap), guessed


def _delimited(text: str, separator: str, name: str) -> Iterator[Row]:
    # A quotation mark in a comment opens no field.
    text = re.sub(
        r"(?m)^[ \t]*#.*$", lambda line: line[0].replace('"', "") if line[0].count('"') % 2 else line[0], text
    )
    reader, line = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{name}, line {line}: {error}. Look for a quotation mark that is never closed.") from None


def _spaced(text: str, gap: str) -> Iterator[Row]:
    pattern = re.compile(rf'"[^"]*"|(?:(?!{gap}).)+')
    for number, line in enumerate(text.split("\n"), 1):
        cells: list[str] = []
        for cell in filter(None, (cell.strip().strip('"') for cell in pattern.findall(re.sub(r"^\s*#", "# ", line)))):
            if cells and cell[0] in "([" and cells[-1][-1] not in ")]#":  # a unit belongs to the heading before it
                cells[-1] += f" {cell}"
            else:
                cells.append(cell)
        yield number, [f"#{cells[1]}", *cells[2:]] if len(cells) > 1 and cells[0] == "#" else cells


def _sheets(raw: bytes, name: str) -> Iterator[list[Row]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True) if size <= MOST_BYTES else None
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError):
        raise ValueError(
            f"{name} is damaged, or is an archive that is not an xlsx workbook. Save it as xlsx or CSV."
        ) from None
    if book is None:
        raise ValueError(f"{name} unpacks to {size / 2**20:.0f} MiB; the limit for a table is {MOST_BYTES >> 20} MiB.")
    for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible"):
        sheet.reset_dimensions()
        rows = sheet.iter_rows(values_only=True)
        yield [(k, ["" if cell is None else str(cell).strip() for cell in row]) for k, row in enumerate(rows, 1)]
