"""Reads the cells of one sheet of an Excel workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from advisor.errors import AdvisorError
from advisor.readers.column import cell_text
from advisor.readers.delimited import Record, filled

MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 10_000_000

_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", _OLD_OR_LOCKED))


def read_sheet(
    data: bytes, source: str, sheet: str | int | None, decimal: str | None
) -> tuple[list[Record], tuple[str, ...]]:
    """The rows that are not empty, and notes. `sheet` is a name, or a number counted from 1."""
    if data.startswith(_OLD_OR_LOCKED):
        raise AdvisorError(
            f"{source} is an old or password-protected Office file. Save it as a plain .xlsx or CSV."
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return _read(data, source, sheet, decimal)
    except AdvisorError:
        raise
    except Exception as error:  # a damaged file fails anywhere in zipfile, zlib, the XML parser or openpyxl
        raise AdvisorError(
            f"{source} is damaged, or is not an Excel workbook ({error}). Save it again as .xlsx or CSV."
        ) from None


def _read(
    data: bytes, source: str, sheet: str | int | None, decimal: str | None
) -> tuple[list[Record], tuple[str, ...]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise _too_large(source, f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB when unpacked")
        parts = [name for name in archive.namelist() if "worksheets/" in name]
        has_formulas = any(_FORMULA.search(archive.read(name)) for name in parts)
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    chosen = _only_table(book.worksheets, source) if sheet is None else _named(book.worksheets, source, sheet)
    if has_formulas:
        formulas = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)[chosen.title]
        _require_results(chosen, formulas, source)
    note = f"Only the sheet {chosen.title!r} was read. --sheet chooses another."
    notes = (note,) if sheet is None and len(book.worksheets) > 1 else ()
    return list(_records(chosen, source, decimal)), notes


def _rows(sheet: Any, source: str) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # what a file says of its own extent is often wrong
    cells = 0
    for row in sheet.iter_rows():
        cells += len(row) + 1
        if cells > MAX_CELLS:
            raise _too_large(source, f"{MAX_CELLS:,} cells")
        yield row


def _records(sheet: Any, source: str, decimal: str | None = None) -> Iterator[Record]:
    rows = ([cell_text(cell.value, decimal) for cell in row] for row in _rows(sheet, source))
    return filled(enumerate(rows, 1))


def _require_results(sheet: Any, formulas: Any, source: str) -> None:
    """A program that writes formulas saves no results for them, and those cells would look empty."""
    for results, written in zip(_rows(sheet, source), _rows(formulas, source), strict=True):
        for result, cell in zip(results, written, strict=True):
            if cell.data_type == "f" and result.value is None and result.data_type == "n":
                raise AdvisorError(
                    f"In {source}, cell {cell.coordinate} has a formula with no saved result. "
                    "Open the workbook in a spreadsheet program and save it."
                )


def _only_table(sheets: list[Any], source: str) -> Any:
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    heads = {sheet: [cells for _, cells in islice(_records(sheet, source), 30)] for sheet in visible}
    used = [sheet for sheet in visible if heads[sheet]]
    tables = [sheet for sheet in used if sum(sum(map(bool, cells)) > 1 for cells in heads[sheet]) > 1] or used
    if len(tables) > 1:
        raise AdvisorError(
            f"{source} has several sheets with tables: {_titles(tables)}. Choose with --sheet."
        )
    return (tables or visible)[0]


def _named(sheets: list[Any], source: str, name: str | int) -> Any:
    wanted = str(name).strip().casefold()
    by_number = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_title = {sheet.title.strip().casefold(): sheet for sheet in sheets}
    choices = by_number if isinstance(name, int) else by_number | by_title
    if wanted not in choices:
        raise AdvisorError(f"{source} has no sheet {name!r}. Give --sheet one of: {_titles(sheets)}.")
    return choices[wanted]


def _titles(sheets: list[Any]) -> str:
    return ", ".join(repr(sheet.title) for sheet in sheets)


def _too_large(source: str, limit: str) -> AdvisorError:
    return AdvisorError(f"{source} is past the limit for a workbook of {limit}. Save the sheet as CSV.")
