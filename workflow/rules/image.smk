"""Maps of each chromophore, from a user's measurements."""

IMAGE = ("image.nc", "image.vtu", "image.html", "figures/image", "tables/image_fit")


rule fit_image:
    """Find the maps in the user's measurements."""
    input: files=user_files
    output: "results/{study}/work/image/{key}.nc"
    params:
        settings=settings_of("image", *SCENE, "calibration", "image", "seed"),
        code=code_of("fit_image.py"),
    threads: workflow.cores
    resources: **needs(costs.user_case)
    log: "results/{study}/logs/image/{key}.log"
    conda: ENVIRONMENT
    script: "../scripts/fit_image.py"


rule write_image:
    """The maps as netCDF and for ParaView."""
    input: result=checked("image")
    output:
        data="results/{study}/image.nc",
        vtu="results/{study}/image.vtu",
        table=table("image_fit"),
    params: code=code_of("write_image.py")
    log: "results/{study}/logs/image.log"
    conda: ENVIRONMENT
    script: "../scripts/write_image.py"


rule figure_image:
    """Slices through the peak, and a page on which to move through them."""
    input:
        result=checked("image"),
        lesion=of_case(shape_fit),
    output:
        figure=figure("image"),
        page="results/{study}/image.html",
    params:
        caption="Each map in three slices through the peak.",
        code=code_of("figure_image.py"),
    log: "results/{study}/logs/figures/image.log"
    conda: ENVIRONMENT
    script: "../scripts/figure_image.py"


rule image:
    """A map of each chromophore in the config's measurements."""
    input: target(*IMAGE, phantom=False)
