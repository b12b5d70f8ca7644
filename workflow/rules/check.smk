"""What hydot understood of a user's files. Nothing is solved."""


rule check_case:
    """Read all the files, and check them against each other."""
    input: **USER_FILES
    output: "results/{study}/work/check/{key}.nc"
    params: settings=settings_of("check", *SCENE, "calibration", "outline", "image", "lesion", "tumour")
    script: "../scripts/check_case.py"


rule write_check:
    """Write what hydot read from the files, as text and as a picture."""
    input: result=checked("check")
    output:
        text="results/{study}/check.txt",
        figure=figure("check"),
    script: "../scripts/write_check.py"
