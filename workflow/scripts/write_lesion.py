import meshio
import xarray as xr

from hydot.case.tables import channel_table, lesion_table, summary_table
from hydot.io import netcdf
from hydot.io.atomic import replacing
from hydot.io.tables import write_table, write_tables
from job import Job

with Job(snakemake) as job:
    result = xr.load_dataset(job.input.result)
    write_table(job.output.table, lesion_table(result))
    write_table(job.output.channels, channel_table(result, "log_ratio", "fitted_log_ratio"))
    write_tables(job.output.estimates, lesion_table(result), "The lesion, with 95 % intervals.")
    write_tables(job.output.summary, summary_table(result), "How the fit went.")
    netcdf.write_dataset(job.output.data, result, {})
    nodal = {name: result[name].values for name in ("shape", "probability")}
    mesh = meshio.Mesh(result.points.values, [("tetra", result.tetrahedra.values)], nodal)
    with replacing(job.output.vtu) as temporary:
        meshio.write(temporary, mesh)
