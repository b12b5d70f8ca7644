"""What hydot understood of a user's files. Nothing is solved."""


rule check_case:
    """Read all the files, and check them against each other."""
    input: files=user_files
    output: "results/{study}/work/check/{key}.nc"
    params:
        settings=settings_of("check", *SCENE, "calibration", "outline", "image", "lesion", "tumour"),
        code=code_of("check_case.py"),
    log: "results/{study}/logs/check/{key}.log"
    conda: ENVIRONMENT
    script: "../scripts/check_case.py"


rule write_check:
    """That in words, and as a picture."""
    input: result=checked("check")
    output:
        text="results/{study}/check.txt",
        figure=figure("check"),
    params:
        caption="The optodes on the mesh, and the readings against distance.",
        code=code_of("write_check.py"),
    log: "results/{study}/logs/check.log"
    conda: ENVIRONMENT
    script: "../scripts/write_check.py"


rule check:
    """What hydot understood of the config's mesh, optodes and measurements."""
    input: target("check.txt", "figures/check", phantom=False)
