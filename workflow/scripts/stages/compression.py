"""Leaves, merges and the final recompression. Each file carries the record of those below it."""

from typing import Any

import numpy as np

from hydot.born.leaf import compress_leaf, row_scale
from hydot.born.operator import BornOperator, in_probe_order
from hydot.io import netcdf, stored
from hydot.lowrank.factors import LowRank
from hydot.lowrank.recursive import Compressor, node_rng
from hydot.solvers.problem import readings
from stages.job import Job, peak_mb, unit_of

RECORD = ("node_stage", "node_sources", "node_rank", "node_seconds", "node_peak_mb")


def leaf(job: Job) -> None:
    probe, loads = stored.read_probe(job.inputs["probe"])
    pairs = probe.pairs[probe.pairs_of(job.settings["sources"][0])]
    fields = stored.read_fields(job.inputs["fields"], pairs.ravel())
    volumes = netcdf.read(job.inputs["system"], ["volumes"])["volumes"]
    incident = readings(fields, loads, pairs)
    scale = row_scale(incident, job.settings["equilibrate"])
    factors = compress_leaf(fields, pairs, volumes, scale, *_tools(job))
    _write(job, "leaf", factors, incident, [])


def merge(job: Job) -> None:
    children = [netcdf.read(path) for path in job.inputs["children"]]
    compressor, rng = _tools(job)
    factors = compressor.merge([_factors(child) for child in children], rng, job.settings["root"])
    _write(job, "merge", factors, np.vstack([child["incident"] for child in children]), children)


def finish(job: Job) -> None:
    root, (probe, _) = netcdf.read(job.inputs["root"]), stored.read_probe(job.inputs["probe"])
    factors, sources = _tools(job)[0].finish(_factors(root)), job.settings["sources"]
    factors = LowRank(in_probe_order(factors.U, probe, sources), factors.V, factors.error)
    _write(job, "operator", factors, in_probe_order(root["incident"], probe, sources), [root])


def read_operator(path: str) -> tuple[BornOperator, dict[str, Any]]:
    """The operator, and all else in its file."""
    data = netcdf.read(path)
    return BornOperator(data["U"], data["V"], data["scale"]), data


def _tools(job: Job) -> tuple[Compressor, np.random.Generator]:
    compressor = Compressor(*(job.settings[name] for name in ("method", "tolerance", "depth")))
    return compressor, node_rng(job.settings["sources"], job.settings["seed"])


def _factors(data: dict[str, Any]) -> LowRank:
    return LowRank(data["U"], data["V"], float(data["error"]))


def _write(
    job: Job, stage: str, factors: LowRank, incident: np.ndarray, below: list[dict[str, Any]]
) -> None:
    own = stage, len(job.settings["sources"]), factors.rank, job.seconds, peak_mb()
    record = {
        name: ("node", [*(x for child in below for x in child[name]), value], unit_of(name))
        for name, value in zip(RECORD, own, strict=True)
    }
    equilibrate = job.settings["equilibrate"]
    units = "cm" if equilibrate else "1/cm"
    job.write(
        {
            "U": ("row rank", factors.U, "1"),
            "V": ("rank unknown", factors.V, units),
            "error": ("", factors.error, units),
            "incident": ("pair wavelength", incident, "1/cm2"),
            "scale": (
                "pair wavelength",
                row_scale(incident, equilibrate),
                "1/cm2" if equilibrate else "1",
            ),
            "tolerance": ("", job.settings["tolerance"], "1"),
            **record,
        }
    )
