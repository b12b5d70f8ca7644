"""Maps of each chromophore, from a user's measurements."""

IMAGE = ("image.nc", "image.vtu", "image.html", "figures/image", "tables/image_fit")


rule fit_image:
    """Find the maps in the user's measurements."""
    input: **USER_FILES
    output: "results/{study}/work/image/{key}.nc"
    params: settings=settings_of("image", *SCENE, "calibration", "image", "priors", "seed")
    threads: workflow.cores
    resources: **needs(costs.user_case)
    script: "../scripts/fit_image.py"


rule write_image:
    """The maps as netCDF and for ParaView."""
    input: result=checked("image")
    output:
        data="results/{study}/image.nc",
        vtu="results/{study}/image.vtu",
        table=table("image_fit"),
    script: "../scripts/write_image.py"


rule figure_image:
    """Slices through the peak, and a page on which to move through them."""
    input:
        result=checked("image"),
        lesion=of_case(shape_fit),
    output:
        figure=figure("image"),
        page="results/{study}/image.html",
    script: "../scripts/figure_image.py"
