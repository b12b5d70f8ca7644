import sys

import numpy as np
import xarray as xr

from hydot.formats.optodes import Optodes
from hydot.formats.results.snirf import write_snirf
from hydot.formats.results.tables import write_table
from hydot.physics.modulation import Columns
from hydot.scene.channels import channel_table
from job import Job

with Job(snakemake) as job:
    result = xr.load_dataset(job.input.result)
    write_table(job.output.table, channel_table(result, "intensity"))
    ids = result.source_id.values.tolist(), result.detector_id.values.tolist()
    optodes = Optodes("the result", *ids, result.given_position.values)
    columns = Columns.of(result.wavelength_nm.values, np.asarray(result.get("frequency_mhz", 0.0)))
    values = [result.intensity, *([np.radians(result.phase_deg)] if "phase_deg" in result else [])]
    write_snirf(job.output.snirf, optodes, result.pair_numbers.values, columns, np.hstack(values))
    for text in result.attrs["warnings"].splitlines():
        print(f"hydot: warning: {text}", file=sys.stderr)
