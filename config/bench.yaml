# The benchmarks: `./run bench`. Keep the machine otherwise idle; it needs about 12 GB.
# docs/config.md lists the sizes under `bench`.
name: bench
mesh: {vertices: 52425}
