# What the WAN's delay adds to the patches of MMPatch. analysis/live_timing.py draws it.
# A proxy must ask the origin which multicast to join, and then join it. It misses what passes
# meanwhile, and fetches that too.
seed: 1
network: {timing: live}
player: {buffer: 200ms}
topology:
  shape: star
  proxies: 4
  wan: {delay: [5ms, 100ms, 200ms, 300ms]}
media:
  videos: 1
  duration: 12s
  bitrate: 300kbit
workload:
  rate: 10/min
  duration: 24s
schemes:
  - {scheme: mmpatch-dynamic, prefix: 1.5s, threshold: 6s}
