"""Geometry and optics. Every other rule is `mesh` with other outputs."""


rule mesh:
    input:
        job_inputs,
    output:
        work("mesh"),
    log:
        "results/{study}/logs/{stage}/{key}.log",
    group:
        job_group
    conda:
        ENVIRONMENT
    threads: job_threads
    resources:
        mem_mb=job_memory,
        runtime=job_minutes,
    params:
        job=job_description,
    script:
        "../scripts/run_job.py"


use rule mesh as assembly with:
    output:
        work("assembly"),


use rule mesh as optics with:
    output:
        work("optics"),


use rule mesh as background with:
    output:
        work("background"),


use rule mesh as optodes with:
    output:
        work("optodes"),
