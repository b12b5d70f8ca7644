# The cohort of cohort.yaml, at 6 to 100 wavelengths.
# ./run cohort --configfile config/cohort_wavelengths.yaml
name: cohort_wavelengths
mesh: {shape: slab, size: [9, 9, 4], element_size: 0.36}
optodes: {sources: 16, width: 4.8, detectors_a_side: 3, spacing: 1.2}
wavelengths: {start: 660, stop: 990}
cohort:
  patients: 6
  grid:
    wavelengths.count: [6, 25, 100]
