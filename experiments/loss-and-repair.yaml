# What repair does to multicast's advantage as loss grows. analysis/loss_and_repair.py draws it.
# Each proxy loses other packets, and each repair is a unicast: the origin pays for every one.
seed: 1
speedup: 20
topology:
  shape: star
  proxies: 8
  wan: {delay: 40ms, loss: [0%, 1%, 2%, 5%, 10%]}
media:
  videos: 1
  duration: 40s
  bitrate: 100kbit
workload:
  rate: 3/min
  duration: 120s
schemes:
  - {scheme: mpatch, prefix: 4s, threshold: auto}
  - {scheme: mmpatch-baseline, prefix: 4s, threshold: auto}
  - {scheme: mmpatch-dynamic, prefix: 4s, threshold: auto}
