from pathlib import Path

import pandas as pd
import xarray as xr

import case_figures
import case_files
from hydot.config import Config, validate
from hydot.errors import HydotError
from hydot.formats.atomic import write_text
from hydot.formats.results.report import Exhibits, plain_sections, report_page
from hydot.formats.results.tables import write_table
from hydot.joint.reconstruct import reconstruct
from hydot.patient import sheet
from hydot.patient.maps import image
from hydot.scene.check import understood
from hydot.scene.load import load_scene
from hydot.scene.readings import with_geometry
from job import Job


def results(job: Job, folder: Path, settings: Config) -> xr.Dataset:
    scene, work = load_scene(settings, for_fit=True), job.wildcards.work
    fits = {"lesion": reconstruct, "image": image}
    found = (
        fits[work](scene, settings, job.threads, job.say)
        if work in fits
        else understood(scene, settings)
    )
    result = with_geometry(found, scene).assign_attrs(job.provenance())
    if work == "check":
        case_figures.write_check(folder, result)
        return result
    result = case_files.without_paths(result)
    if work == "image":
        case_files.write_image(folder, result)
        case_figures.show_image(folder, result, job.wildcards.id)
    else:
        shown = [f"{folder}/tables/{name}.md" for name in case_files.write_lesion(folder, result)]
        shown += [case_figures.draw(folder, name, result) for name in ("slices", "fit", "mesh")]
        exhibits = Exhibits.read([f"{folder}/finding.txt", *shown])
        every = settings.model_dump(mode="json", by_alias=True) | {"name": job.wildcards.id}
        page = report_page(exhibits.finding, plain_sections(exhibits), every)
        write_text(folder / "report.html", page)
    return result


with Job(snakemake) as job:
    folder = Path(job.output[0]).parent
    for name in snakemake.params.written:  # so that a failure leaves no older result behind
        for old in [*folder.glob(name), *folder.glob(f"{name}.*")]:
            old.unlink()
    try:
        row = sheet.summary(results(job, folder, validate(job.settings["config"])))
    except HydotError as error:
        job.say(f"failed: {error}")
        row = dict(sheet.failure(error))
    write_table(job.output[0], pd.DataFrame([{"id": job.wildcards.id, **row}]))
