# From how many proxies and what loss does parity beat repair? analysis/parity_or_repair.py draws it.
# Every proxy has requests within the cached prefix, so each run is one multicast to all of them.
seed: 1
speedup: 5
topology:
  shape: star
  proxies: [4, 8, 16]
  wan: {delay: 20ms, loss: [1%, 3%, 10%]}
network:
  fec: {sweep: [none, {columns: 10, rows: 5}], names: [repair, parity]}
media:
  videos: 1
  duration: 44s
  bitrate: 1Mbit
workload:
  rate: 120/min
  duration: 4s
schemes:
  - {scheme: mmpatch-dynamic, prefix: 4s, threshold: 4s}
