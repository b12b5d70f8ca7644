"""A job for each node of the source tree. The operator keeps their ranks and times."""


use rule mesh as leaf with:
    output:
        temp(work("leaf")),


use rule mesh as merge with:
    output:
        temp(work("merge")),


use rule mesh as recompress with:
    output:
        work("operator"),
