# The quick study: `./run`. What it leaves out has the default that docs/config.md lists.
# A file given by --configfile applies on top of this one.
name: quick
mesh: {vertices: 16000}
solver: {method: reduced-basis}
experiments:
  1: {snr_db: 33}
  2: {snr_db: 30}
  3: {snr_db: 50}
as_printed:
  sweep: {tumour_radii: [0.8]}  # one tumour size only, to keep the run short
