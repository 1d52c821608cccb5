"""The other programs' side of mesh-files.test.ts: mesh-files.py TASK FOLDER prints JSON."""
import bz2
import json
import lzma
import sys
from pathlib import Path

import gmsh
import meshio
import numpy as np
import vtk

task, folder = sys.argv[1], Path(sys.argv[2])
gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)


def seen_by_gmsh(path):
    gmsh.clear()
    gmsh.open(str(path))
    dimension, measure = gmsh.model.getDimension(), 0
    for kind in gmsh.model.mesh.getElementTypes(dimension):
        points, weights = gmsh.model.mesh.getIntegrationPoints(kind, "Gauss8")
        if kind == 7:  # Gmsh 4.8's weights for a pyramid do not add up to its volume.
            weights = weights * (4 / 3) / np.sum(weights)
        determinants = gmsh.model.mesh.getJacobians(kind, points)[1]
        measure += float(np.sum(np.reshape(determinants, (-1, len(weights))) @ weights))
    names = [gmsh.model.getPhysicalName(*group) for group in gmsh.model.getPhysicalGroups()]
    return {"measure": measure, "names": sorted(filter(None, names))}


def read_grid(path):
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def seen_by_vtk(path):
    """The image of one inner reference point of the first cell."""
    grid, point = read_grid(path), [0.0] * 3
    cell = grid.GetCell(0)
    cell.EvaluateLocation(vtk.mutable(0), [0.1, 0.2, 0.3], point, [0.0] * cell.GetNumberOfPoints())
    data = grid.GetCellData()
    return {"point": point, "names": sorted(map(data.GetArrayName, range(data.GetNumberOfArrays())))}


def read():
    seen = {}
    for path in folder.iterdir():
        own = seen_by_gmsh(path) if path.suffix == ".msh" else seen_by_vtk(path)
        mesh = meshio.read(path, "gmsh" if path.suffix == ".msh" else "vtu")
        seen[path.name] = {**own, "elements": sum(len(block.data) for block in mesh.cells)}
    return seen


def cube(kind):
    """The unit cube, with the groups "solid" and "floor"."""
    gmsh.clear()
    gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
    layers = {"numElements": [2], "recombine": True} if kind in ("hexahedra", "prisms") else {}
    gmsh.model.occ.extrude([(2, 1)], 0, 0, 1, **layers)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.setSize(gmsh.model.getEntities(0), 2)
    if kind in ("hexahedra", "pyramids"):
        for _, curve in gmsh.model.getBoundary([(2, 1)], oriented=False):
            gmsh.model.mesh.setTransfiniteCurve(curve, 2)
        gmsh.model.mesh.setTransfiniteSurface(1)
        gmsh.model.mesh.setRecombine(2, 1)
    for dimension, name in (3, "solid"), (2, "floor"):
        gmsh.model.setPhysicalName(dimension, gmsh.model.addPhysicalGroup(dimension, [1]), name)
    gmsh.model.mesh.generate(3)


def save(name, **options):
    options = {"MshFileVersion": 4.1, "Binary": 0, "SaveParametric": 0, **options}
    for key, value in options.items():
        gmsh.option.setNumber("Mesh." + key, value)
    gmsh.write(str(folder / name))


def write():
    for kind in "tetrahedra", "hexahedra", "prisms", "pyramids":
        for order, incomplete in (2, 0), (2, 1), (3, 0), (3, 1), (4, 0), (6, 0):
            if kind == "pyramids" and incomplete and order > 2:
                continue
            gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
            cube(kind)
            gmsh.model.mesh.setOrder(order)
            save(f"{kind}-{order}-{incomplete}.msh", Binary=1)
            if order == 2 and incomplete and kind != "pyramids":
                save(f"{kind}.inp")
    cube("tetrahedra")
    for version, binary in (2, 0), (2.2, 0), (2.2, 1), (4, 0), (4.1, 0), (4.1, 1):
        save(f"plain-{version}-{binary}.msh", MshFileVersion=version, Binary=binary)
        save(f"parametric-{version}-{binary}.msh", MshFileVersion=version, Binary=binary, SaveParametric=1)
    mesh = meshio.read(folder / "plain-2.2-0.msh", "gmsh")
    meshio.write(folder / "meshio.vtu", mesh)
    writer = vtk.vtkXMLUnstructuredGridWriter()
    writer.SetInputData(read_grid(folder / "meshio.vtu"))
    writer.SetBlockSize(256)
    for n, (packing, mode) in enumerate((p, m) for p in ("None", "ZLib", "LZ4", "LZMA") for m in range(4)):
        getattr(writer, "SetCompressorTypeTo" + packing)()
        writer.SetDataMode(min(mode, 2))
        writer.SetEncodeAppendedData(mode == 3)
        writer.SetHeaderType(64 if n % 3 else 32)
        writer.SetByteOrder(n % 5 > 0)
        writer.SetFileName(str(folder / f"vtk-{packing}-{mode}.vtu"))
        writer.Write()
    gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", 1)
    gmsh.model.mesh.partition(3)
    for version, binary in (2.2, 0), (4.1, 0), (4.1, 1):
        save(f"partitioned-{version}-{binary}.msh", MshFileVersion=version, Binary=binary)
    for packer, suffix in (bz2, "bz2"), (lzma, "xz"):
        (folder / f"packed.msh.{suffix}").write_bytes(packer.compress((folder / "plain-4.1-0.msh").read_bytes()))


print(json.dumps({"read": read, "write": write}[task]()))
