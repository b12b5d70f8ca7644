# What `hydot` and `./run` tell Snakemake, unless their arguments say otherwise.
cores: all
scheduler: greedy
rerun-incomplete: true
