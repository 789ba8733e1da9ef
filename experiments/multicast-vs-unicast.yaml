# How many backbone bytes do multicast server paths save over unicast ones? The demo.
seed: 1
speedup: auto
topology:
  shape: star
  proxies: 4
  wan: {delay: 20ms}
media:
  videos: 3
  duration: 40s
  bitrate: 150kbit
workload:
  rate: 10/min           # at each proxy
  duration: 200s
  zipf_theta: 0.271
schemes:                 # each caches the first 4 s of every video
  - {scheme: unicast, prefix: 4s}
  - {scheme: mpatch, prefix: 4s, threshold: auto}
  - {scheme: mmpatch-baseline, prefix: 4s, threshold: auto}
  - {scheme: mmpatch-dynamic, prefix: 4s, threshold: auto}
