"""From the settings to the light in the phantom."""

MESH = ("mesh.vertices", "mesh.semi_axes", "mesh.thickness")
TISSUE = ("wavelengths", "background", "chromophores", "scattering", "refractive_index")
MODEL = (*MESH, *TISSUE, "optodes")
FIELDS = (*MODEL, "solver_options")


rule mesh:
    """Mesh the breast phantom."""
    output: "results/{study}/work/mesh/{key}.nc"
    params:
        settings=settings_of("mesh", *MESH),
        code=code_of("mesh.py"),
    resources: **needs(costs.mesh)
    log: "results/{study}/logs/mesh/{key}.log"
    conda: ENVIRONMENT
    script: "../scripts/mesh.py"


rule assembly:
    """Assemble the stiffness, mass and boundary matrices."""
    input: mesh=upstream("mesh")
    output: "results/{study}/work/assembly/{key}.nc"
    params:
        settings=settings_of("assembly", *MESH),
        code=code_of("assembly.py"),
    resources: **needs(costs.mesh)
    log: "results/{study}/logs/assembly/{key}.log"
    conda: ENVIRONMENT
    script: "../scripts/assembly.py"


rule optodes:
    """Place the optodes on the mesh, and evaluate the tissue's optics."""
    input:
        mesh=upstream("mesh"),
        assembly=upstream("assembly"),
        spectra=user_files,
    output: "results/{study}/work/optodes/{key}.nc"
    params:
        settings=settings_of("optodes", *MODEL),
        code=code_of("optodes.py"),
    resources: **needs(costs.mesh)
    log: "results/{study}/logs/optodes/{key}.log"
    conda: ENVIRONMENT
    script: "../scripts/optodes.py"


rule fields:
    """Solve for a batch of sources and the detectors that they own, at every wavelength."""
    input:
        assembly=upstream("assembly"),
        optodes=upstream("optodes"),
    output: "results/{study}/work/fields/{key}-{first}-{last}.nc"
    params:
        settings=settings_of("fields", *FIELDS),
        code=code_of("fields.py", solver=True),
    resources: **needs(costs.fields)
    log: "results/{study}/logs/fields/{key}-{first}-{last}.log"
    conda: ENVIRONMENT
    script: "../scripts/fields.py"
