from hydot.case.forward import with_geometry
from hydot.case.image import image
from hydot.case.scene import load_scene
from hydot.io import netcdf
from hydot.settings.validation import from_dotted
from job import Job

with Job(snakemake) as job:
    settings = from_dotted(job.settings)
    scene = load_scene(settings, for_fit=True)
    result = image(scene, settings, job.threads, job.say)
    netcdf.write_dataset(job.output[0], with_geometry(result, scene), job.provenance())
