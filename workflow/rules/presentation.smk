"""Tables, figures and the report. They read stored numbers, and solve nothing."""


use rule mesh as table with:
    output:
        multiext("results/{study}/{stage,tables}/{key}", ".csv", ".md", ".tex"),


use rule mesh as figure with:
    output:
        multiext("results/{study}/{stage,figures}/{key}", ".png", ".pdf"),


use rule mesh as page with:
    output:
        "results/{study}/{key,report}.html",
    log:
        "results/{study}/logs/{key}.log",


use rule mesh as copy with:
    output:
        "results/{study,published}/{key,provenance}.md",
    log:
        ".snakemake/log/{study}-{key}.log",
