# The solver and the compression against their baselines, in a few minutes:
# ./run speed --configfile config/bench_daily.yaml
name: bench_daily
mesh: {vertices: 16000}
bench: {commands: false, wavelengths: 40, largest_sources: 9, largest_wavelengths: 40}
