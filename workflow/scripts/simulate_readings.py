from hydot.case.forward import simulate, with_geometry
from hydot.case.scene import load_scene
from hydot.io import netcdf
from hydot.settings.validation import from_dotted
from job import Job

with Job(snakemake) as job:
    settings = from_dotted(job.settings)
    scene = load_scene(settings, for_fit=False)
    result = simulate(scene, settings, job.threads)
    netcdf.write_dataset(job.output[0], with_geometry(result, scene), job.provenance())
