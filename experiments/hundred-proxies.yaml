# Wang's setting on real packets: 100 proxies, 100 videos and over 1,000 viewers at once.
# The paper's two-hour videos are scaled down to 30 s at 64 kbit/s, so that it runs in two minutes.
seed: 1
speedup: auto
topology:
  shape: star
  proxies: 100
  wan: {delay: 20ms}
media:
  videos: 100
  duration: 30s
  bitrate: 64kbit
workload:
  rate: 22/min           # at each proxy
  duration: 45s
  zipf_theta: 0.271
cache: {size: 1%, grain: 1s}
schemes:
  - {scheme: mpatch, prefix: auto}
  - {scheme: mmpatch-dynamic, prefix: auto}
