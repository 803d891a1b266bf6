"""Files as they are downloaded, written with the standard library for the tests of both ends."""

import gzip
import json
import zipfile
from html import escape

HEAD, ANN, BO = (
    ["name", "lon", "lat", "sales"],
    ["Ann", 10.05, 45.02, 1200],
    ["Bo", 10.15, 45.08, 1.125],
)
SALES = 1201.125
SHEETS = {
    "plain": [HEAD, ANN, BO],
    "title": [["Customers by longitude, latitude"], ["Exported", 2024], [], HEAD, ANN, BO],
    "offset": [[], *([None, None, *row] for row in (HEAD, ANN, BO))],
    "spaces": [[f" {name} " for name in HEAD], ANN, [], BO],
    "total": [HEAD, ANN, BO, ["Total", None, None, SALES]],
    "total not worked out": [HEAD, ANN, BO, ["Total"]],
    "units": [HEAD, [None, "deg", "deg", "EUR"], ANN, BO],
    "dashes for units": [HEAD, [None, "-", "-", "-"], ANN, BO],
    "header repeated": [HEAD, ANN, HEAD, BO],
    "text": [HEAD, list(map(str, ANN)), list(map(str, BO))],
    "decimal commas beside true numbers": [HEAD, ["Ann", "10,05", "45,02", "1.200"], BO],
}
OSM = """<osm version="0.6">
<node id="3" lon="10.19" lat="45.05"/><node id="1" lon="10.01" lat="45.05"/>
<node id="2" lon="10.1" lat="45.05"><tag k="amenity" v="clinic"/></node>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/><tag k="oneway" v="no"/></way>
<way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="primary"/></way>
<relation id="1"><member type="way" ref="1" role=""/><tag k="type" v="route"/></relation>
</osm>"""


def zipped(path, members):
    """Write a zip of texts and files, by their names in it."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content if isinstance(content, str) else content.read_bytes())
    return path


def gzipped(path):
    packed = path.with_name(path.name + ".gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()
    return packed


def workbook(path, **sheets):
    """Write an .xlsx or .ods file from each sheet's rows."""
    return zipped(path, _ods(sheets) if path.suffix == ".ods" else _xlsx(sheets))


def topojson(path, ring):
    area = {"type": "GeometryCollection", "geometries": [{"type": "Polygon", "arcs": [[0]]}]}
    path.write_text(json.dumps({"type": "Topology", "objects": {"a": area}, "arcs": [ring]}))
    return path


def netcdf(path, **variables):
    """Write grids of 10 by 20 cells of 0.01°, from 10° E, 45° N, each with one value."""
    from scipy.io import netcdf_file

    with netcdf_file(path, "w") as file:
        for name, start, size, unit in (("lat", 45, 10, "north"), ("lon", 10, 20, "east")):
            file.createDimension(name, size)
            axis = file.createVariable(name, "d", (name,))
            axis[:] = [start + (cell + 0.5) / 100 for cell in range(size)]
            axis.units = f"degrees_{unit}"
        for name, value in variables.items():
            file.createVariable(name, "f", ("lat", "lon"))[:] = value
    return path


def _xlsx(sheets):
    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return "" if value is None else f'<c r="{place}"><v>{value}</v></c>'

    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    content = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
    parts, listed, links = {}, "", ""
    for number, (name, rows) in enumerate(sheets.items(), 1):
        body = ""
        for r, row in enumerate(rows, 1):
            cells = (cell(f"{chr(65 + c)}{r}", value) for c, value in enumerate(row))
            body += f'<row r="{r}">{"".join(cells)}</row>'
        part = f"worksheets/sheet{number}.xml"
        parts[f"xl/{part}"] = f"<worksheet><sheetData>{body}</sheetData></worksheet>"
        listed += f'<sheet name="{name}" sheetId="{number}" r:id="r{number}"/>'
        links += f'<Relationship Id="r{number}" Type="{kind}/worksheet" Target="{part}"/>'
    return parts | {
        "[Content_Types].xml": f'<Types><Override ContentType="{content}"/></Types>',
        "xl/workbook.xml": f'<workbook xmlns:r="{kind}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
    }


def _ods(sheets):
    def cell(value):
        number = f' office:value="{value}"' if isinstance(value, (int, float)) else ""
        return f"<table:table-cell{number}><text:p>{value or ''}</text:p></table:table-cell>"

    rest = '<table:table-cell table:number-columns-repeated="16000"/>'
    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, r))}{rest}</table:table-row>" for r in rows)
        + "</table:table>"
        for name, rows in sheets.items()
    )
    return {"content.xml": f"<office:document-content>{tables}</office:document-content>"}


def write_osm_town(path):
    """Write a synthetic town, whose street runs east from 15.01° to 15.09° along 45.17° N.

    It has a bollard, and further on a square. A track goes round by the north. To the south are a
    river, a lake, a fenced park, a culvert and a power line.
    """
    places = [(10, 170), (30, 170), (50, 170), (51, 170), (90, 170), (50, 180), (51, 171)]
    places += [(20, 160), (40, 160), (30, 165)]
    bollard = '<tag k="barrier" v="bollard"/>'
    nodes = [
        f'<node id="{number}" lon="15.{x:03}" lat="45.{y}">{bollard * (number == 2)}</node>'
        for number, (x, y) in enumerate(places, 1)
    ]
    ways = [
        ([1, 2, 3], {"highway": "primary"}),
        ([3, 4, 7, 3], {"highway": "pedestrian", "area": "yes"}),
        ([4, 5], {"highway": "primary"}),
        ([1, 6, 3], {"highway": "track"}),
        ([8, 9], {"waterway": "river"}),
        ([8, 9, 10, 8], {"natural": "water"}),
        ([8, 9, 10, 8], {"leisure": "park", "barrier": "fence"}),
        ([8, 9, 10, 8], {"building": "yes"}),
        ([8, 10], {"waterway": "canal", "tunnel": "culvert"}),
        ([6, 10], {"power": "line"}),
    ]
    texts = [
        f'<way id="{number}">'
        + "".join(f'<nd ref="{node}"/>' for node in way)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way>"
        for number, (way, tags) in enumerate(ways, 1)
    ]
    path.write_text(f'<osm version="0.6">{"".join(nodes + texts)}</osm>')
    return str(path)
