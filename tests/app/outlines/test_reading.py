"""Outlines as people save them."""

import io

import ezdxf
import numpy as np
import pytest
import shapely

from rocflow.app.outlines.errors import OutlineError
from rocflow.app.outlines.reading import points_in
from rocflow.solver.errors import InvalidInputError

UPPER = [(0, 0), (0.1, 0.05), (0.5, 0.06), (1, 0.002)]
LOWER = [(0, 0), (0.1, -0.03), (0.6, -0.02), (1, -0.002)]
RING = UPPER[::-1] + LOWER[1:]


def rows(points, form="{} {}"):
    return "".join(form.format(*point) + "\n" for point in points)


def with_commas(form):
    return rows(RING, form).replace(".", ",")


TABLES = {
    "Selig": "NACA 2412\n" + rows(RING, "  {:.6f}  {:9.6f}"),
    "a title that is numbers": "20-32C 10%\nsmoothed\n7\n" + rows(RING),
    "Lednicer": f"NACA 2412\n 4.  4.\n\n{rows(UPPER)}\n{rows(LOWER)}",
    "Lednicer with a repeated point": f"wing\n4 4\n{rows(UPPER + UPPER[-1:])}{rows(LOWER)}",
    "two sides with headings": f"Upper surface\n{rows(UPPER)}Lower surface\n{rows(LOWER)}",
    "two sides from the tail": rows(UPPER[::-1]) + rows(LOWER[::-1]),
    "backward and closed": rows([*RING, RING[0]][::-1]),
    "repeated points": rows(point for point in RING for _ in range(2)),
    "a domain and a note": "wing\n-2.0 3.0 -2.5 3.5\n" + rows(RING) + "\nFrom a report of 1933\n",
    "CSV": "x,y\n" + rows(RING, "{},{}"),
    "CSV with spaces and a z": rows(RING, "{}, {}, 0"),
    "numbered rows": rows([(k, *point) for k, point in enumerate(RING)], "{},{},{}"),
    "named columns": "Y;cp;X\n" + rows(RING, "{1};{1};{0}"),
    "a camber line": "Name,wing\nChord(mm),1\nX(mm),Y(mm)\n" + rows(RING, "{},{}") + ",\nCamber line,\n0,0\n1,0\n",
    "decimal commas and tabs": with_commas("{}\t{}"),
    "decimal commas and semicolons": with_commas("{};{};"),
    "decimal commas in quotes": with_commas('"{}"|"{}"').replace("|", ","),
    "Fortran": rows(RING, "{:.5f}{:8.5f}") + "# end\n",
    "exponents": rows(RING, "{:.4E} {:.4E}").replace("E", "D"),
    "y first, with units": "Y (mm),X (mm)\n" + rows(RING, "{1},{0}"),
    "y first, in longer titles": "y_mm;x/c\n" + with_commas("{1};{0}"),
    "y first, in a comment": "# y x\n" + rows(RING, "{1},{0}"),
    "y first, between spaces": "Y (mm)  X (mm)\n" + rows(RING, "{1} {0}"),
    "remarks": "x,y,remark\n" + rows(RING, '{},{},"nose, 2 mm!"'),
    "remarks with no header": rows(RING[:2], "{} {} by the tail 2") + rows(RING[2:]),
    "labels first, and decimal commas": with_commas("point;{};{};as measured"),
    "a column that is partly filled": "x,y,cp\n" + rows(RING[:2], "{},{},1") + rows(RING[2:], "{},{},"),
    "a title with a number": "E 387\n" + rows(RING, "{} {} ! a comment") + "Copyright 1933\n",
    "two kinds of separator": rows(RING[:3], "{},{}") + rows(RING[3:], "{}\t{}"),
    "pandas": ",0,1\n" + rows([(k, *point) for k, point in enumerate(RING)], "{},{},{}"),
    "Markdown": "| x | y |\n|---|---|\n" + rows(RING, "| {} | {} |"),
    "pasted": rows(RING, "({}, {}),").replace("-", "−"),
}


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_layout_gives_the_same_outline(kind, encoding):
    found = points_in("wing.dat", TABLES[kind].replace("\n", "\r\n").encode(encoding))
    assert len(found) == len(RING)
    assert shapely.Polygon(found).equals(shapely.Polygon(RING))


def test_whole_numbers_at_the_start_of_a_table_are_a_point():
    assert points_in("a.csv", b"2,2\n4,2\n4,4\n2,4\n2,2") == [[2, 2], [4, 2], [4, 4], [2, 4]]


def test_grouped_digits_are_read_as_in_a_table_of_parameters():
    table = 'x,y\n0,0\n"1,200",0\n{},800'
    assert points_in("a.csv", table.format('"1,200.5"').encode()) == [[0, 0], [1200, 0], [1200.5, 800]]
    with pytest.raises(InvalidInputError, match=r"a.csv, line 3: x='1,200' could be read in two ways"):
        points_in("a.csv", table.format(600).encode())


@pytest.mark.parametrize("header", ["", "x,y\n"])
@pytest.mark.parametrize(
    "row", ["#DIV/0!,0", ",0", "0,", "#N/A,#N/A", "nan,nan", "O.5,0", "(0.5),0", "0,#REF!", "1,200,0", "about 0,0"]
)
@pytest.mark.parametrize("place", [0, 3, len(RING)], ids=["first", "among", "last"])
def test_a_broken_row_never_vanishes(header, row, place):
    table = header + rows(RING[:place], "{},{}") + row + "\n" + rows(RING[place:], "{},{}")
    with pytest.raises(OutlineError, match=f"line {place + 1 + bool(header)}: .* is no point"):
        points_in("a.csv", table.encode())


def test_a_scan_is_thinned_to_what_a_polygon_may_have():
    angles = np.linspace(0, 2 * np.pi, 20_000)
    found = points_in("scan.txt", rows(zip(np.cos(angles), np.sin(angles), strict=True)).encode())
    assert len(found) <= 2000
    assert shapely.Polygon(found).area == pytest.approx(np.pi, rel=1e-5)


def drawing(draw, binary=False):
    document, stream = ezdxf.new(), io.BytesIO() if binary else io.StringIO()
    draw(document.modelspace())
    document.write(stream, "bin" if binary else "asc")
    return stream.getvalue() if binary else stream.getvalue().encode()


def slot_of_arcs(space):
    """Out of order, with a gap, a line drawn twice, a centre line, a label and a dimension."""
    space.add_arc((2, 0), 1, -90, 90)
    space.add_line((0, 1), (1.99999, 1))
    space.add_arc((0, 0), 1, -90, 90, dxfattribs={"extrusion": (0, 0, -1)})  # mirrored
    space.add_line((0, -1), (2, -1))
    space.add_line((2, -1), (0, -1))
    space.add_line((-2, 0), (4, 0))
    space.add_text("slot")
    space.add_linear_dim((0, 2), (0, 1), (2, 1)).render()


def slot_with_bulges(space):
    space.add_lwpolyline([(0, -1, 0), (2, -1, 1), (2, 1, 0), (0, 1, 1)], "xyb", close=True)


def block_of_a_circle(space):
    space.doc.blocks.new("part").add_circle((0, 0), 1)
    space.add_blockref("part", (5, 5), {"xscale": 2, "rotation": 30})
    space.doc.layers.add("frame").off()
    space.add_circle((0, 0), 50, {"layer": "frame"})


def parabola(space):
    space.add_open_spline([(0, 0), (1, 2), (2, 0)], degree=2)
    space.add_line((0, 0), (2, 0))


def round_the_circle(count, radius=1.0):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return (radius * np.column_stack([np.cos(angles), np.sin(angles)])).tolist()


def closed_spline(space):
    space.add_spline(round_the_circle(24)).closed = True


def closed_spline_of_a_microchannel(space):
    points = round_the_circle(24, 1e-5)
    space.add_spline([*points, points[0]]).closed = True


def periodic_spline(space):
    space.add_spline().set_closed([(1, 1, 0), (-1, 1, 0), (-1, -1, 0), (1, -1, 0)], degree=2)


def flat_blocks(space):
    space.doc.blocks.new("inner", base_point=(1, 1)).add_circle((0, 0), 1)
    space.doc.blocks.new("outer").add_blockref("inner", (3, 0), {"rotation": 45}).dxf.unprotected_set("zscale", 0)
    space.add_blockref("outer", (0, 0), {"yscale": -3}).dxf.unprotected_set("zscale", 0)


def spline_fit_polyline(space):
    polyline = space.add_polyline2d([], close=True, dxfattribs={"flags": 4})
    polyline.append_vertices(round_the_circle(4, 2), {"flags": 16})
    polyline.append_vertices(round_the_circle(12), {"flags": 8})


def hidden_things(space):
    space.doc.layers.add("Frozen").freeze()
    space.doc.layers.add("off").off()
    space.doc.blocks.new("frame").add_circle((0, 0), 9, {"layer": "shown"})
    space.add_blockref("frame", (0, 0), {"layer": "FROZEN"})
    space.add_circle((0, 0), 8, {"invisible": 1})
    space.add_lwpolyline(round_the_circle(4, 7), close=True, dxfattribs={"invisible": 1})
    part = space.doc.blocks.new("part")
    part.add_circle((0, 0), 6)
    part.add_circle((0, 0), 1, {"layer": "shown"})
    space.add_blockref("part", (0, 0), {"layer": "off"})


def array_of_teeth(space):
    space.doc.blocks.new("tooth").add_lwpolyline([(0, 0), (1, 1), (2, 0)])
    space.add_blockref("tooth", (0, 0)).grid((1, 3), (0, 2))
    space.add_lwpolyline([(0, 0), (0, -1), (6, -1), (6, 0)])


def circle_with_centre_lines(space):
    space.add_circle((0, 0), 1)
    space.add_line((-3, 0), (3, 0))
    space.add_line((0, -3), (0, 3))


@pytest.mark.parametrize(
    ("draw", "area"),
    [
        (slot_of_arcs, 4 + np.pi),
        (slot_with_bulges, 4 + np.pi),
        (block_of_a_circle, 2 * np.pi),
        (parabola, 4 / 3),
        (closed_spline, np.pi),
        (closed_spline_of_a_microchannel, np.pi * 1e-10),
        (periodic_spline, 10 / 3),
        (flat_blocks, 3 * np.pi),
        (spline_fit_polyline, 3),
        (hidden_things, np.pi),
        (array_of_teeth, 9),
        (circle_with_centre_lines, np.pi),
    ],
)
@pytest.mark.parametrize("binary", [False, True])
def test_a_drawing_gives_its_one_closed_outline(draw, area, binary):
    assert shapely.Polygon(points_in("part.DXF", drawing(draw, binary))).area == pytest.approx(area, 1e-4, 0)


def test_a_plate_is_a_drawing_s_open_curve():
    vane = drawing(lambda space: space.add_arc((0, 0), 1, 0, 90))
    assert shapely.LineString(points_in("vane.dxf", vane, is_closed=False)).length == pytest.approx(np.pi / 2, rel=1e-4)
    with pytest.raises(OutlineError, match="has no closed outline; join the end at"):
        points_in("vane.dxf", vane)


@pytest.mark.parametrize(
    ("pieces", "words"),
    [
        ([[(0, 0), (60, 0), (60, 20), (0, 20), (0, 0.05)]], r"gap; join the end at \(0, 0(.05)?\)"),
        ([[(0, 0), (60, 0), (60, 20), (0, 20)]], r"gap; join the end at \(0, 2?0\)"),
        ([[(-1, 0), (61, 0)], [(60, -1), (60, 21)], [(61, 20), (-1, 20)], [(0, 21), (0, -1)]], "gap; join the end"),
        ([[(29, 9), (31, 9), (31, 11), (29, 11), (29, 9.1)]], r"gap; join the end at \(29, 9(.1)?\)"),
        ([[(0, 0), (60, 0), (60, 20), (70, 15), (0, 20), (0, 0)]], "crosses itself"),
    ],
    ids=["a small gap", "a side left out", "corners that overshoot", "within a frame", "a twist"],
)
@pytest.mark.parametrize("scale", [1, 1e-6])
def test_a_hole_is_not_taken_for_a_broken_outline(pieces, words, scale):
    def draw(space):
        space.add_circle((30 * scale, 10 * scale), 2 * scale)
        for piece in pieces:
            space.add_lwpolyline(scale * np.array(piece))

    with pytest.raises(OutlineError, match=words if scale == 1 else words.partition(";")[0]):
        points_in("plate.dxf", drawing(draw))


def array_of_circles(space, count=3):
    space.doc.blocks.new("pin").add_circle((0, 0), 0.5)
    space.add_blockref("pin", (0, 0)).grid((2, count), (2, 2))


def block_within_itself(space):
    space.doc.blocks.new("part").add_blockref("part", (0, 0))
    space.add_blockref("part", (0, 0))


@pytest.mark.parametrize(
    ("name", "make", "words"),
    [
        ("a.dat", lambda: b"", "has no rows of numbers"),
        ("a.dat", lambda: b"<html>Not Found</html>", "has no rows of numbers"),
        ("a.dat", lambda: b"wing\n1 0\n0.5 O.1\n0 0\n0.5 -0.1", "line 3: '0.5 O.1' is no point"),
        ("a.dat", lambda: b"wing\n1 0\nnan 0.1\n0 0\n0.5 -0.1", "line 3: 'nan 0.1' is no point"),
        ("a.dat", lambda: b"wing\n1 0\n0.5 0.1\n0 0\n0.5", "line 5: '0.5' is no point"),
        ("a.dat", lambda: b"1 0\n0.5 1e999\n0 0", "line 2: '0.5 1e999' is no point"),
        ("a.dat", lambda: f"wing\n9 9\n{rows(UPPER + LOWER)}".encode(), "line 2: it counts 18 points, but 8 follow"),
        ("a.dat", lambda: rows([*RING, (999, 999), *RING]).encode(), "line 8: a second outline"),
        ("a.csv", lambda: b"0,1,5\n4,2,3\n2,7,1", "line 1: there are 3 columns"),
        ("a.dat", lambda: b"nan 0.1\n1 0\n0 0\n0.5 -0.1", "line 1: 'nan 0.1' is no point"),
        ("a.dat", lambda: b"0.5 O.1\n1 0\n0 0\n0.5 -0.1", "line 1: '0.5 O.1' is no point"),
        ("a.dat", lambda: b"y in mm, x in mm\n1 0\n0 0\n0.5 -0.1", "line 1: y is named before x"),
        ("a.csv", lambda: b"x,y\n0,5,1,5\n2,1,3,2\n1,7,0,1", "line 2: there are 4 columns"),
        ("a.csv", lambda: b"x (mm),y (um)\n1,0\n0,0\n0,1", "line 1: x is in mm, and y in um"),
        ("a.csv", lambda: b"x,y,x,y\n1,0,1,0\n0,0,0,0\n0,1,0,2", "line 1: the column 'x' is given twice"),
        ("a.dxf", lambda: drawing(array_of_circles), "6 closed outlines"),
        ("a.dxf", lambda: drawing(lambda space: array_of_circles(space, 30_000)), "over 20,000 pieces"),
        ("a.csv", lambda: b"0,0\n1,1\n2,2", "encloses no area"),
        ("a.xlsx", lambda: b"PK\3\4\0\0", "is not text"),
        ("a.dat", lambda: b"1 2\n" * 200_000, "over 100,000 lines"),
        ("a.dat", lambda: b" " * (4 * 2**20 + 1), "is over 4 MB"),
        ("a.dwg", lambda: b"AC1032\0\0", "DXF"),
        ("a.dxf", lambda: drawing(block_within_itself), "cannot be read as a DXF"),
        ("a.dxf", lambda: drawing(lambda space: space.add_text("empty")), "has no lines or curves"),
        ("a.dxf", lambda: drawing(lambda space: [space.add_circle((0, 0), r) for r in (1, 2)]), "2 closed outlines"),
    ],
)
def test_what_is_no_outline_is_refused_with_its_line(name, make, words):
    with pytest.raises(OutlineError, match=words):
        points_in(name, make())
