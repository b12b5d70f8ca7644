"""Fields: a job for each source and the detectors that it owns."""


use rule mesh as fields with:
    output:
        work("fields"),
