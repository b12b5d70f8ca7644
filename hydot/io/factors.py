"""How leaves, merges and the operator are stored. Each carries the record of the nodes below it."""

from collections.abc import Sequence
from typing import Any

from hydot.arrays import Floats
from hydot.born.compression import BornCompression
from hydot.born.leaf import row_scale
from hydot.born.operator import BornOperator
from hydot.io.netcdf import Variables, unit_of
from hydot.lowrank.factors import LowRank

RECORD = ("node_stage", "node_sources", "node_rank", "node_seconds", "node_peak_mb")


def factors_of(data: dict[str, Any]) -> LowRank:
    return LowRank(data["U"], data["V"], float(data["error"]))


def operator_of(data: dict[str, Any]) -> BornOperator:
    return BornOperator(data["U"], data["V"], data["scale"])


def factor_variables(
    driver: BornCompression,
    factors: LowRank,
    incident: Floats,
    record: tuple[str, int, int, float, float],
    below: Sequence[dict[str, Any]] = (),
) -> Variables:
    """`record` has this node's entry in each of RECORD, and `below` its children's files."""
    units, scale_units = ("cm", "1/cm2") if driver.equilibrate else ("1/cm", "1")
    return {
        "U": ("row rank", factors.U, "1"),
        "V": ("rank unknown", factors.V, units),
        "error": ("", factors.error, units),
        "incident": ("pair wavelength", incident, "1/cm2"),
        "scale": ("pair wavelength", row_scale(incident, driver.equilibrate), scale_units),
        "tolerance": ("", driver.tolerance, "1"),
        **{
            name: ("node", [*(x for child in below for x in child[name]), value], unit_of(name))
            for name, value in zip(RECORD, record, strict=True)
        },
    }
