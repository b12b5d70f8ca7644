from hydot.case.check import understood
from hydot.case.forward import with_geometry
from hydot.case.scene import load_scene
from hydot.io import netcdf
from hydot.settings.validation import from_dotted
from job import Job

with Job(snakemake) as job:
    settings = from_dotted(job.settings)
    scene = load_scene(settings, for_fit=bool(settings.measurements))
    result = with_geometry(understood(scene, settings), scene)
    netcdf.write_dataset(job.output[0], result, job.provenance())
