# The quick study: `./run`. It is the defaults, which docs/config.md lists with their units.
# A file given by --configfile applies on top of this one.
name: quick
mesh: {vertices: 16000}
solver: {method: reduced-basis}
experiments:
  1: {snr_db: 33}
  2: {snr_db: 30}
  3: {snr_db: 50}
