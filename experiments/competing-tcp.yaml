# A TCP download fills the narrow link to a proxy, while viewers there watch video.
# Needs iperf 2. docs/programs.md explains the result.
seed: 1
topology:
  proxies: 1
  wan: {delay: 20ms, bandwidth: 2Mbit, queue: 150}
media:
  videos: 1
  duration: 16s
  bitrate: 300kbit
workload:
  rate: 30/min
  duration: 10s
schemes:
  - unicast
  - {scheme: mpatch, prefix: 4s, threshold: 8s}
network: {repair: [true, false]}
programs:
  - {host: proxy 1, run: [iperf, -s]}
  # Every Linux has Reno. The default congestion control differs between machines.
  - {host: origin, run: [iperf, -c, "{proxy 1}", -t, 10, -Z, reno], time: 5s}
