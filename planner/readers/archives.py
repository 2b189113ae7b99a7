"""Zip archives: the files inside, and the sheets of an xlsx workbook as text."""

import csv
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

from ...core.errors import InputError
from ...core.helpers.decoding import MAX_BYTES

ZIP = b"PK\x03\x04"  # how one begins
_MOST_ROWS, _MOST_PADDED_COLUMNS, _LONGEST_CELL = 2**20, 256, 1000


@contextmanager
def _opened(content: bytes) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError("the archive is damaged or encrypted") from None


def is_workbook(content: bytes) -> bool:
    with _opened(content) as archive:
        return "xl/workbook.xml" in archive.namelist()


def files_in(content: bytes, suffixes: tuple[str, ...]) -> dict[str, bytes]:
    """Those with these suffixes, by name, without the shadows that a Mac adds."""
    with _opened(content) as archive:
        members = [
            member
            for member in archive.infolist()
            if member.filename.lower().endswith(suffixes) and not member.filename.startswith("__MACOSX")
        ]
        # No member is ever read beyond its stated size.
        if sum(member.file_size for member in members) > MAX_BYTES:
            raise InputError(f"the file is too large: the limit is {MAX_BYTES // 2**20} MB after unzipping")
        return {member.filename: archive.read(member) for member in members}


def kml_in(content: bytes) -> tuple[bytes, list[str]]:
    """The main KML file, and a note if there are others."""
    if not (files := files_in(content, (".kml",))):
        raise InputError("the archive is no KMZ, Shapefile or xlsx workbook: save it as xlsx or CSV first")
    name = "doc.kml" if "doc.kml" in files else next(iter(files))
    return files[name], [f"of the archive's {len(files)} KML files, only {name[:60]} is read"] * (
        len(files) > 1
    )


def sheets_in(content: bytes) -> dict[str, str]:
    """Each sheet that is not empty as CSV, by its title, with the hidden ones last."""
    import openpyxl  # slow to import

    too_large = InputError(f"the workbook is too large: the limit is {MAX_BYTES // 2**20} MB after unzipping")
    with _opened(content) as archive:
        # No member is ever read beyond its stated size.
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise too_large
    sheets, room = {}, MAX_BYTES
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            file = io.BytesIO(content)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible"):
                sheet.reset_dimensions()  # which some programs state wrongly
                text = io.StringIO()
                writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
                for row in islice(sheet.iter_rows(values_only=True), _MOST_ROWS):
                    room -= writer.writerow(map(_cell_text, _without_far_padding(row)))
                    if room < 0:
                        raise too_large
                if text.getvalue().strip('",\n '):
                    sheets[sheet.title] = text.getvalue()
    except InputError:
        raise
    except Exception as error:  # the library raises whatever its parsers do
        raise InputError(f"the workbook is damaged ({str(error)[:80] or type(error).__name__})") from None
    if not sheets:
        raise InputError("the workbook is empty")
    return sheets


def _without_far_padding(row: Sequence[Any]) -> Sequence[Any]:
    """One styled cell can pad a row with thousands of empty ones, which would use up the size limit."""
    far = row[_MOST_PADDED_COLUMNS:]
    return row[:_MOST_PADDED_COLUMNS] if far.count(None) == len(far) else row


def _cell_text(value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else " ".join(str(value)[:_LONGEST_CELL].split())
    # A fourth decimal shows that the point of 1.234 does not mark thousands.
    return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value).removesuffix(".0"))
