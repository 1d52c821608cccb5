"""Prints what VTK finds in a .pvtu: its cells by part, its area, and the integral of u."""
import collections
import json
import sys

import vtk

reader = vtk.vtkXMLPUnstructuredGridReader()
reader.SetFileName(sys.argv[1])
integrals = vtk.vtkIntegrateAttributes()
integrals.SetInputConnection(reader.GetOutputPort())
integrals.Update()
parts = reader.GetOutput().GetCellData().GetArray("part")
counts = collections.Counter(int(parts.GetValue(k)) for k in range(parts.GetNumberOfTuples()))
print(json.dumps({
    "counts": [counts[part] for part in sorted(counts)],
    "area": integrals.GetOutput().GetCellData().GetArray("Area").GetValue(0),
    "mean": integrals.GetOutput().GetPointData().GetArray("u").GetValue(0),
}))
