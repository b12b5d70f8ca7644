from hydot.config import from_dotted
from hydot.errors import HydotError
from hydot.formats.results.shared import shared_variables
from hydot.patient.sheet import prepare
from hydot.scene.load import load_scene
from job import Job

with Job(snakemake) as job:
    settings = from_dotted(job.settings)
    try:
        prepare(load_scene(settings, for_fit=True), settings, job.threads)
    except HydotError as error:  # each patient then makes the rest, or fails alone
        job.say(f"stopped early: {error}")
    job.write(shared_variables())
