# Downturn decides by content what is stale, and holds a lock that ends with the process.
# Snakemake's own records would add needless reruns, and a lock that outlives `kill -9`.
rerun-triggers: [mtime]
drop-metadata: true
nolock: true
ignore-incomplete: true
scheduler: greedy
