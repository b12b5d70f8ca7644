"""Simulated data, fits and measurements. A `timed` job takes all cores, so it runs alone."""


use rule mesh as simulate with:
    output:
        work("simulate"),


use rule mesh as fit with:
    output:
        work("fit"),


use rule mesh as measure with:
    output:
        work("measure"),


use rule mesh as timed with:
    output:
        work("timed"),


use rule mesh as sweep with:
    output:
        multiext("results/{study}/{stage,sweeps}/{key}", ".nc", ".csv"),
