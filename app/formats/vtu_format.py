"""VTK's XML format: the cells of the fluid, from wall to wall, with their values. A `.pvd` file lists one a frame."""

import base64
import zlib
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np

from rocflow.app.answer import Answer
from rocflow.app.formats.common import centres, edges, in_space, solid_cells
from rocflow.app.formats.vtk_format import arrays, joined_meshes, notes
from rocflow.solver.arrays import Floats
from rocflow.solver.post.numbers import Wanted

_TRIANGLE, _QUAD, _HEXAHEDRON = 5, 9, 12  # VTK's numbers for the kinds of cell
_TYPES = {"<f8": "Float64", "<i4": "Int32", "|u1": "UInt8"}
_FASTEST = 1  # of zlib's levels: the mesh shrinks well at any, and the fields at none


def _array(name: str, values: Any, dtype: str = "<f8") -> str:
    """`values` is `(tuples,)` or `(tuples, components)`. It is compressed as one block, after a header of sizes."""
    values = np.ascontiguousarray(values, dtype=dtype)
    packed = zlib.compress(values.tobytes(), _FASTEST)
    header = np.array([1, values.nbytes, values.nbytes, len(packed)], dtype="<u8")
    components = f' NumberOfComponents="{values.shape[1]}"' if values.shape[1:] > (1,) else ""
    return (
        f'<DataArray type="{_TYPES[dtype]}" Name={quoteattr(name)} NumberOfTuples="{len(values)}"{components} '
        f'format="binary">{(base64.b64encode(header.tobytes()) + base64.b64encode(packed)).decode()}</DataArray>\n'
    )


def _mesh(answer: Answer, fluid: Any) -> str:
    """The cells that have values, and then the triangles of a 3-D flow's solids, which have points of their own."""
    nodes = in_space(answer, [*map(edges, centres(answer))])
    shape, count = nodes.shape[:-1], nodes.size // 3
    first = np.arange(count, dtype=np.int32).reshape(shape)[(slice(-1),) * len(shape)][fluid]
    square = np.array([0, 1, shape[-1] + 1, shape[-1]], dtype=np.int32)
    steps, kind = (square, _QUAD) if len(shape) == 2 else (np.append(square, square + count // shape[0]), _HEXAHEDRON)
    vertices, faces, _ = joined_meshes(answer)
    counts = [len(first), len(faces)]
    return (
        f'<Piece NumberOfPoints="{count + len(vertices)}" NumberOfCells="{sum(counts)}">\n'
        f"<Points>{_array('Points', np.vstack([nodes.reshape(-1, 3), vertices]))}</Points>\n<Cells>"
        + _array("connectivity", np.append(first[:, None] + steps, faces + count), "<i4")
        + _array("offsets", np.cumsum(np.repeat([len(steps), 3], counts)), "<i4")
        + _array("types", np.repeat([kind, _TRIANGLE], counts), "|u1")
        + "</Cells>\n"
    )


def _cell_data(answer: Answer, fields: dict[str, Floats], fluid: Any) -> str:
    """A triangle has no value of any field. `solid_number` tells it from the cells, which have 0."""
    owners = joined_meshes(answer)[2]
    padded = (
        np.pad(each[fluid.ravel()], [(0, len(owners)), (0, 0)], constant_values=np.nan) for each in fields.values()
    )
    solids = _array("solid_number", np.pad(owners, (fluid.sum(), 0)), "<i4") if len(owners) else ""
    return "".join(map(_array, fields, padded)) + solids


def _document(answer: Answer, wanted: Wanted, fluid: Any, mesh: str) -> bytes:
    about, fields = notes(answer), arrays(answer, wanted)
    if len(about.get("TIME", ())) == 1:
        about["TimeValue"] = about["TIME"]  # the name that VTK's readers take the time from
    # Texts are arrays of UTF-8 bytes, because meshio refuses strings.
    field_data = "".join(
        _array(name, list(value.encode()), "|u1") if isinstance(value, str) else _array(name, np.atleast_1d(value))
        for name, value in about.items()
    )
    vectors = "".join(f' Vectors="{name}"' for name in list(fields)[-1:] if name.startswith("velocity"))
    cell_data = _cell_data(answer, fields, fluid)
    return (
        '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
        'header_type="UInt64" compressor="vtkZLibDataCompressor">\n'
        f"<UnstructuredGrid>\n<FieldData>\n{field_data}</FieldData>\n{mesh}"
        f"<CellData{vectors}>\n{cell_data}</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"
    ).encode()


def write(answer: Answer, wanted: Wanted) -> bytes:
    fluid = ~solid_cells(answer, wanted.fields)
    return _document(answer, wanted, fluid, _mesh(answer, fluid))


def write_series(answer: Answer, wanted: Wanted, name: str) -> Iterator[tuple[str, bytes]]:
    """The path and content of a file for each time, in rising order, and last of the collection, which is `name`."""
    fluid = ~solid_cells(answer, wanted.fields)
    mesh, entries, stem = _mesh(answer, fluid), "", name.rpartition(".")[0]
    by_time = {frame["t"] or 0.0: frame for frame in answer["frames"]}
    for k, t in enumerate(sorted(by_time)):
        path = f"{stem}_frames/{stem}_{k:04}.vtu"
        entries += f'<DataSet timestep="{float(t)!r}" part="0" file={quoteattr(path)}/>\n'
        yield path, _document(answer | {"frames": [by_time[t]]}, wanted, fluid, mesh)
    start = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1" byte_order="LittleEndian">\n'
    yield name, f"{start}<Collection>\n{entries}</Collection>\n</VTKFile>\n".encode()
