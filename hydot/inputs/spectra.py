"""A user's own chromophore table."""

import numpy as np

from hydot.errors import InputError
from hydot.inputs.channels import check_nanometres
from hydot.inputs.text import column_name, read_table
from hydot.model.spectra import Spectrum
from hydot.settings.physical import Chromophore


def read_spectrum(name: str, entry: Chromophore) -> Spectrum:
    """The column `entry.column`; by default that of the chromophore's name, or `absorption`."""
    others = [] if entry.column else ["absorption", "extinction", "value", "mua"]
    column = column_name(entry.column or name)
    wanted = {"wavelength_nm": ["wavelength", "lambda", "nm"], column: others}
    table = read_table(entry.file, wanted, list(wanted))
    rows = np.column_stack([table.numbers(key) for key in wanted])
    check_nanometres(entry.file, rows[:, 0])
    values, counts = np.unique(rows[:, 0], return_counts=True)
    if counts.max() > 1:
        raise InputError(f"{entry.file}: the wavelength {values[counts > 1][0]:g} nm is repeated")
    if rows[:, 1].min() < 0:
        raise InputError(
            f"{entry.file}, line {table.lines[np.argmin(rows[:, 1])]}: {column} is negative"
        )
    return Spectrum.from_table(name, rows, entry.unit, entry.log_base)
