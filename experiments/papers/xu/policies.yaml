# Xu's five schemes under the three cache policies that the paper's conclusion sets against its own.
topology: {proxies: 1}
media: wang
workload: {rate: 10/min, zipf_theta: 0.271, duration: 16h}
cost: {client: 0.3}
cache:
  allocator: [optimal, proportional, whole-videos]
  size: [0%, 1%, 2%, 5%, 10%, 20%, 50%]
  grain: 30s
schemes:
  - {scheme: sbatch, prefix: auto}
  - {scheme: upatch, prefix: auto}
  - {scheme: mpatch, prefix: auto}
  - {scheme: mmerge, prefix: auto}
  - {scheme: segmented-batch, prefix: auto}
