version: 1
replicates: 50
runs:
  first:
  2024:
    seed: 7
