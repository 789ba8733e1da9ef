# Xu's five schemes against cache size, over a fixed prefix and a segment sized by popularity.
# The paper gives no setting. This is one of Wang's proxies, at that paper's lowest rate.
topology: {proxies: 1}
media: wang
workload: {rate: 10/min, zipf_theta: 0.271, duration: 16h}
cost: {client: 0.3}
cache: {size: [1%, 2%, 5%, 10%, 20%, 50%], grain: 30s}
schemes:
  - {scheme: sbatch, prefix: auto, min_prefix: 30s}
  - {scheme: upatch, prefix: auto, min_prefix: 30s}
  - {scheme: mpatch, prefix: auto, min_prefix: 30s}
  - {scheme: mmerge, prefix: auto, min_prefix: 30s}
  - {scheme: segmented-batch, prefix: auto, min_prefix: 30s}
