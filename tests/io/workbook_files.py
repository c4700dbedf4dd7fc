"""Workbooks of one sheet in the formats for which the tests have no library."""

import struct
import zipfile

END, FREE = 0xFFFFFFFE, 0xFFFFFFFF


def ods(path, rows):
    def cell(value):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value!r}'
        body = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{body}</table:table-cell>'

    urn, mime = "urn:oasis:names:tc:opendocument:xmlns", "vnd.oasis.opendocument.spreadsheet"
    spaces = " ".join(f'xmlns:{name}="{urn}:{name}:1.0"' for name in ("office", "table", "text"))
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("mimetype", f"application/{mime}")
        file.writestr("META-INF/manifest.xml", f'<manifest xmlns="{urn}:manifest:1.0"/>')
        file.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="a">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )


def _biff(rows):
    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def cell(row, column, value):
        place = struct.pack("<HHH", row, column, 0)
        if isinstance(value, str):
            return record(0x204, place + struct.pack("<HB", len(value), 0) + value.encode())
        return record(0x203, place + struct.pack("<d", value))

    book, sheet = (record(0x809, struct.pack("<HH12x", 0x600, kind)) for kind in (5, 0x10))
    book += record(0x85, struct.pack("<IHBB", len(book) + 17, 0, 1, 0) + b"a") + record(0xA)
    cells = (cell(n, k, value) for n, row in enumerate(rows) for k, value in enumerate(row))
    return book + sheet + b"".join(cells) + record(0xA)


def xls(path, rows):
    """A compound file of three parts: its table of sectors, its directory and the workbook."""

    def entry(name, kind, child, start, size):
        text = f"{name}\0".encode("utf-16-le")
        fields = text, len(text), kind, 1, FREE, FREE, child, start, size
        return struct.pack("<64sHBB3I36xIQ", *fields)

    stream = _biff(rows)
    n_sectors = max(8, -(-len(stream) // 512))
    chain = [0xFFFFFFFD, END, *range(3, n_sectors + 2), END]
    fields = 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, END, 0, END, 0, 0, *[FREE] * 108
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H6x118I", *fields)
    sectors = struct.pack("<128I", *chain, *[FREE] * (128 - len(chain)))
    names = entry("Root Entry", 5, 1, END, 0) + entry("Workbook", 2, FREE, 2, 512 * n_sectors)
    path.write_bytes(
        header + sectors + names.ljust(512, b"\0") + stream.ljust(512 * n_sectors, b"\0")
    )


WRITERS = {".ods": ods, ".xls": xls}
