"""The files and tables of a user's case."""

import sys

import meshio
import xarray as xr

from hydot.inputs.optodes import Optodes
from hydot.inputs.snirf import write_snirf
from hydot.io.atomic import replacing
from hydot.io.tables import markdown_text, write_table
from hydot.own.tables import channel_table, lesion_table, summary_table
from stages.datasets import write_dataset
from stages.job import Job
from stages.records import save


def readings(job: Job) -> None:
    result = xr.load_dataset(job.inputs["result"])
    write_table(job.outputs[0], channel_table(result, "intensity"))
    ids = result.source_id.values.tolist(), result.detector_id.values.tolist()
    optodes = Optodes("the result", *ids, result.given_position.values)
    arrays = (result[name].values for name in ("pair_numbers", "wavelength_nm", "intensity"))
    write_snirf(job.outputs[1], optodes, *arrays)
    print(f"Wrote {' and '.join(job.outputs)}", file=sys.stderr)


def lesion(job: Job) -> None:
    result, (table, channels, dataset, vtu) = xr.load_dataset(job.inputs["result"]), job.outputs
    write_table(table, lesion_table(result))
    write_table(channels, channel_table(result, "log_ratio", "fitted_log_ratio"))
    write_dataset(dataset, result)
    nodal = {name: result[name].values for name in ("shape", "probability")}
    with replacing(vtu) as temporary:
        meshio.write(
            temporary,
            meshio.Mesh(result.points.values, [("tetra", result.tetrahedra.values)], nodal),
        )
    found = markdown_text(lesion_table(result)) if result.detected else "No lesion is detected.\n"
    print(
        f"{found}χ² {result.chi_square:.3g} a channel; stop: {result.stop}. Wrote {table}",
        file=sys.stderr,
    )


def estimates(job: Job) -> None:
    save(job, lesion_table(xr.load_dataset(job.inputs["result"])))


def summary(job: Job) -> None:
    save(job, summary_table(xr.load_dataset(job.inputs["result"])))
