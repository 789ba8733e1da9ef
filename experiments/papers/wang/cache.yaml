# Wang, figures 2 to 4: cost against cache size, and how the cache is shared among the videos.
topology: {proxies: 100}
media: wang
workload: {rate: 50/min, zipf_theta: 0.271}
cost: {client: [0, 0.3], beta: [0.2, 0.4, 0.8]}
cache: {size: [0%, 1%, 2%, 5%, 10%, 20%, 50%, 90%], grain: 1min}
schemes:
  - {scheme: mpatch, prefix: auto}
  - {scheme: mmpatch-baseline, prefix: auto}
