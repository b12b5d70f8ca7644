import xarray as xr

from hydot.formats.results import netcdf
from hydot.formats.results.vtu import write_vtu
from hydot.scene.channels import fluence_maps, labelled_fluence
from hydot.settings.physical import CENTIMETRES
from job import Job

with Job(snakemake) as job:
    result = xr.load_dataset(job.input.result)
    fluence = labelled_fluence(result, result.source_id.values.tolist())
    mesh = result[["points", "tetrahedra"]]
    netcdf.write_dataset(job.output.data, fluence.merge(mesh), {})
    maps = fluence_maps(fluence)
    in_own_unit = mesh.assign(points=mesh.points / CENTIMETRES[job.settings["unit"]])
    write_vtu(job.output.vtu, in_own_unit.assign(maps), maps)
