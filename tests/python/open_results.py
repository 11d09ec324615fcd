"""Opens runs with xarray and VTK, and checks what a user would see. tests/formats.rs calls this.

Each argument is FOLDER:DIMENSIONS, such as out:z,x, or out:time,z,x for the CF format.
Every run starts with θ′ = `initial` below.
"""

import json
import sys
import warnings
from pathlib import Path

import netCDF4
import numpy as np
import xarray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import VTK_WEDGE
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkFiltersCore import vtkCellCenters
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader


def initial(x, y, z):
    return 1e-4 * x + 3e-4 * y + 7e-4 * z


def open_dataset(path, engine):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        return xarray.open_dataset(path, engine=engine).load()


def check_xarray(folder, summary, dimensions, engine):
    first, last = (open_dataset(folder / summary["snapshots"][index], engine) for index in (0, -1))
    fields = {"u", "w", "p", "rho", "theta", "theta_perturbation", "viscosity"} | ({"v"} if "y" in last else set())
    assert fields <= set(last.data_vars) == set(summary["max"]), last
    assert (float(first.time), float(last.time)) == (0, summary["time"])
    assert {"x", "z", "time"} <= set(last.w.coords), last
    assert set(last.indexes) == {"x", "y", "z"} & set(dimensions), last
    assert [last[name].units for name in ("x", "z", "time", "p", "theta")] == ["m", "m", "s", "Pa", "K"]
    for name, field in last.data_vars.items():
        assert field.dims == dimensions and field.size == summary["cells"] and field.units and field.long_name
        assert (float(field.min()), float(field.max())) == (summary["min"][name], summary["max"][name]), name
    misplaced = first.theta_perturbation - initial(first.x, first.get("y", 0), first.z)
    assert float(abs(misplaced).max()) < 1e-9


def check_cf(folder, summary, dimensions):
    paths = [folder / name for name in summary["snapshots"]]
    with netCDF4.Dataset(paths[0]) as file:
        assert file.Conventions == "CF-1.8" and file.dimensions["time"].isunlimited() and not file.groups
    run = xarray.concat([open_dataset(path, "netcdf4") for path in paths], "time", data_vars="minimal")
    assert (run.w.dims, run.w.dtype, run.w.standard_name) == (dimensions, np.float32, "upward_air_velocity")
    seconds = (run.time - np.datetime64("1983-10-03T12:30")) / np.timedelta64(1, "ns") / 1e9
    np.testing.assert_allclose(seconds, [0, 0.002, 0.004], atol=1e-6)
    misplaced = run.theta_perturbation[0] - initial(run.x, run.get("y", 0), run.z)
    assert float(abs(misplaced).max()) < 1e-6


def filtered(algorithm, grid):
    algorithm.SetInputData(grid)
    algorithm.Update()
    return algorithm.GetOutput()


def check_vtk(folder, summary):
    (series,) = folder.glob("*.xdmf")
    reader = vtkXdmfReader()
    reader.SetFileName(str(series))
    reader.UpdateInformation()
    times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
    assert len(times) == len(summary["snapshots"]) > 2
    for time, name in zip(times, summary["snapshots"], strict=True):
        reader.UpdateTimeStep(time)
        grid, dataset = reader.GetOutputDataObject(0), xarray.open_dataset(folder / name, decode_times=False)
        assert time == dataset.time.item()
        for field in summary["max"]:
            values = dataset[field].to_numpy().ravel()
            assert np.array_equal(vtk_to_numpy(grid.GetCellData().GetArray(field)), values), field

    measure, power = ("Volume", 1 / 3) if "y" in dataset else ("Area", 1 / 2)
    sizes = vtk_to_numpy(filtered(vtkCellSizeFilter(), grid).GetCellData().GetArray(measure))
    # Releases of VTK disagree on which way round a prism goes.
    prisms = np.array([grid.GetCellType(cell) == VTK_WEDGE for cell in range(len(sizes))])
    assert len(set(np.sign(sizes[prisms]))) <= 1
    sizes = np.where(prisms, abs(sizes), sizes)
    assert sizes.min() > 0, "a cell is inside out"
    if "cell_volume" in dataset:
        np.testing.assert_allclose(sizes, dataset.cell_volume, rtol=1e-5)
    # VTK's centre of a cell is not quite its centroid.
    centres = vtk_to_numpy(filtered(vtkCellCenters(), grid).GetPoints().GetData())
    for axis, name in enumerate("xyz"):
        ours = (dataset.get(name, 0) + 0 * dataset.w).transpose(*dataset.w.dims).to_numpy().ravel()
        assert np.all(abs(centres[:, axis] - ours) < 0.3 * sizes**power), name


for argument in sys.argv[1:]:
    path, names = argument.rsplit(":", 1)
    results = json.loads((Path(path) / "summary.json").read_text())
    if names.startswith("time"):
        check_cf(Path(path), results, tuple(names.split(",")))
    else:
        for library in ("netcdf4", "h5netcdf"):
            check_xarray(Path(path), results, tuple(names.split(",")), library)
    check_vtk(Path(path), results)
    print("opened", path)
