"""Files that unpack to too much are refused, and a sheet's emptiness is not worked through."""

import tarfile
import tracemalloc
import zipfile

import pytest

from gossip_partition import InputError
from gossip_partition.files import archives, csvfile, size_limits, workbook_xml, workbooks
from tests.files.made import read
from tests.samples import gzipped, workbook, zipped

ROWS = [["lon", "lat"], *([10 + row / 1000, 45] for row in range(300))]
TEXT = "".join(f"{x},{y}\n" for x, y in ROWS)
ODS_CELL = '<table:table-cell office:value-type="float" office:value="1" {}/>'


def pack(tmp_path, ending, name="a.csv", text=TEXT):
    path = tmp_path / name
    path.write_bytes(text.encode())
    if ending == "gz":
        return gzipped(path)
    if ending == "tar":
        with tarfile.open(tmp_path / "a.tar", "w") as archive:
            archive.add(path, name)
        return tmp_path / "a.tar"
    return zipped(tmp_path / "a.zip", {name: path}) if ending == "zip" else path


def add_xml(path, xml):
    """Write `ROWS` as a workbook, with more rows before its last."""
    with zipfile.ZipFile(workbook(path, data=ROWS)) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    row = "<table:table-row" if path.suffix == ".ods" else "<row"
    for name, text in parts.items():
        before, start, rest = text.rpartition(row)
        parts[name] = before + xml + start + rest if start else text
    return zipped(path, parts)


@pytest.mark.parametrize("ending", ["csv", "gz", "zip", "tar"])
@pytest.mark.parametrize(
    ("limit", "fits", "unit"),
    [("MAX_TEXT_BYTES", len(TEXT), "GB"), ("MAX_ROWS", 300, "rows"), ("MAX_CELLS", 600, "cells")],
)
def test_a_table_is_read_up_to_each_limit(tmp_path, monkeypatch, ending, limit, fits, unit):
    def set_limit(value):
        for module in (size_limits, archives, csvfile):
            monkeypatch.setattr(module, limit, value, raising=False)

    path = pack(tmp_path, ending)
    set_limit(fits)
    assert len(read(demand=path)["demand"]) == 300
    set_limit(fits - 1)
    with pytest.raises(InputError, match=rf"a\.csv .*limit of \S+ {unit}"):
        read(demand=path)


@pytest.mark.parametrize("ending", ["xlsx", "ods"])
def test_a_workbook_is_judged_by_what_it_unpacks_to(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(workbooks, "MAX_WORKBOOK_BYTES", 5000)
    with pytest.raises(InputError, match="limit of .* once unpacked"):
        read(demand=workbook(tmp_path / f"a.{ending}", data=ROWS))


@pytest.mark.parametrize("name", ["a.asc", "a.shp"])
@pytest.mark.parametrize("form", ["gz", "zip", "nested"])
def test_an_archive_may_not_grow_without_bound(tmp_path, monkeypatch, form, name):
    monkeypatch.setattr(size_limits, "FREE_ARCHIVE_BYTES", 10_000)
    text = "0 " * 500_000
    path = tmp_path / "b.zip"
    if form == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(name, text)
    else:
        packed = pack(tmp_path, "gz", name, text)
        path = packed if form == "gz" else zipped(path, {packed.name: packed})
    with pytest.raises(InputError, match="100 times its own size"):
        read(demand=path)


@pytest.mark.parametrize(
    ("rows", "columns", "records"), [(3, 2, 303), (1_000_000, 2, None), (1000, 16_000, None)]
)
def test_an_ods_row_may_be_repeated_within_reason(tmp_path, rows, columns, records):
    cell = ODS_CELL.format(f'table:number-columns-repeated="{columns}"')
    row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'
    path = add_xml(tmp_path / "a.ods", row)
    if records:
        assert len(read(demand=path)["demand"]) == records
    else:
        with pytest.raises(InputError, match="repeats filled rows or cells"):
            read(demand=path)


@pytest.mark.parametrize(
    ("ending", "row"),
    [
        ("xlsx", '<row customFormat="1"><c s="0"/></row>'),
        ("ods", "<table:table-row ><table:table-cell/></table:table-row>"),
    ],
)
def test_formatted_empty_rows_are_not_parsed(tmp_path, monkeypatch, ending, row):
    tags = []
    element = workbook_xml.Element

    class CountedElement(element):
        def __init__(self, tag, attributes):
            super().__init__(tag, attributes)
            tags.append(tag)

    monkeypatch.setattr(workbook_xml, "Element", CountedElement)
    layer = read(demand=add_xml(tmp_path / f"a.{ending}", row * 100_000))["demand"]
    assert list(layer.columns["lon"]) == [x for x, _ in ROWS[1:]]
    assert len(tags) < 20_000


def test_a_stray_cell_pads_no_other_row(tmp_path):
    path = add_xml(tmp_path / "a.xlsx", '<row><c r="XFD301"><v>7</v></c></row>')
    read(demand=path)  # so that no import is measured
    tracemalloc.start()
    layer = read(demand=path)["demand"]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert layer.columns["field_16384"].tolist() == [None] * 299 + [7, None]
    assert peak < 5e6  # the padding would be 40 MB


def test_a_csv_file_that_a_stray_cell_has_padded_keeps_that_cell(tmp_path):
    text = TEXT.replace("\n", "," * 2000 + "\n").removesuffix("\n") + "note\n"
    layer = read(demand=pack(tmp_path, "csv", text=text))["demand"]
    assert list(layer.columns) == ["lon", "lat", "field_2002"]
    assert layer.columns["field_2002"].tolist() == [None] * 299 + ["note"]
