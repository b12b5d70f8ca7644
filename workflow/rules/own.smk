"""A user's own mesh, optodes and measurements."""


use rule mesh as own with:
    output:
        work("own"),


use rule mesh as readings_files with:
    output:
        multiext("results/{study}/{key,readings}", ".csv", ".snirf"),
    log:
        "results/{study}/logs/{key}.log",


use rule mesh as lesion_files with:
    output:
        "results/{study}/{key,lesion}.csv",
        "results/{study}/{key,lesion}_channels.csv",
        "results/{study}/{key,lesion}.nc",
        "results/{study}/{key,lesion}.vtu",
    log:
        "results/{study}/logs/{key}.log",


rule readings:
    """Simulated readings for the config's mesh and optodes."""
    input:
        target("readings"),


rule reconstruct:
    """The lesion in the config's measurements."""
    input:
        target("reconstruct"),
