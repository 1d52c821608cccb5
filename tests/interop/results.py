"""Prints what VTK sees in each .vtu file of a folder: its values at random points of its cells."""
import json
import pathlib
import random
import sys

from vtkmodules.vtkCommonCore import mutable
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

random.seed(1)


def arrays(data):
    return [data.GetArray(k) for k in range(data.GetNumberOfArrays())]


def probe(grid, index):
    """A point inside a cell, and the point data there, by VTK's own shape functions."""
    cell = grid.GetCell(index)
    corners = cell.GetParametricCoords()[: 3 * cell.GetNumberOfPoints()]
    shares = [random.random() ** 8 + 1e-3 / len(corners) for _ in corners[::3]]
    inside = [sum(s * c for s, c in zip(shares, corners[a::3])) / sum(shares) for a in range(3)]
    point, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
    cell.EvaluateLocation(mutable(0), inside, point, weights)
    values = {
        array.GetName(): [
            sum(w * array.GetComponent(cell.GetPointId(n), k) for n, w in enumerate(weights))
            for k in range(array.GetNumberOfComponents())
        ]
        for array in arrays(grid.GetPointData())
    }
    return {"point": point, "values": values}


def seen(path):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    sizes = vtkCellSizeFilter()
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    grid, volumes = reader.GetOutput(), sizes.GetOutput().GetCellData().GetArray("Volume")
    return {
        "cells": grid.GetNumberOfCells(),
        "leastVolume": volumes.GetRange()[0],
        "cellData": {array.GetName(): array.GetRange() for array in arrays(grid.GetCellData())},
        "probes": [probe(grid, random.randrange(grid.GetNumberOfCells())) for _ in range(25)],
    }


folder = pathlib.Path(sys.argv[1])
print(json.dumps({path.stem: seen(path) for path in sorted(folder.glob("*.vtu"))}))
