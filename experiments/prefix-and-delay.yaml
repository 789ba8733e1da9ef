# How long a prefix must be to hide the WAN's delay and loss. analysis/live_timing.py draws it.
# Each scheme is the same, one stream for each viewer, behind a longer prefix than the one before.
seed: 1
network: {timing: live, margin: 80ms}  # wide enough for runs with many stalls on a busy machine
player: {buffer: 200ms}
topology:
  shape: star
  proxies: 1
  wan: {delay: [100ms, 300ms], loss: [0%, 2%]}
media:
  videos: 1
  duration: 8s
  bitrate: 300kbit
workload:
  rate: 480/min
  duration: 4s
schemes:
  - {scheme: unicast, label: no prefix}
  - {scheme: unicast, prefix: 0.35s, label: 0.35 s}
  - {scheme: unicast, prefix: 0.6s, label: 0.6 s}
  - {scheme: unicast, prefix: 1.35s, label: 1.35 s}
  - {scheme: unicast, prefix: 2s, label: 2 s}
  - {scheme: unicast, prefix: 3s, label: 3 s}
