name: stored
topology:
  shape: star
  proxies: 2
  wan: {delay: 0ms, jitter: 0ms, loss: 0%, bandwidth: unlimited, queue: 1000}
  lan: {delay: 0ms, jitter: 0ms, loss: 0%, bandwidth: unlimited, queue: 1000}
workload: {log: inputs/log.csv}
schemes:
- scheme: mmpatch-dynamic
  prefix: 10s
  threshold: 30s
  label: "=one cycle"
repeats: 1
seed: 1
speedup: auto
media: {seed: 1, bitrate: 200kbit, variation: 0%, videos: 1, duration: 100s}
cache: {allocator: optimal, grain: auto, reallocate: never, size: unlimited}
cost: {server: 1, client: 0, exponent: 0.8}
network: {controller: multicast, tree: shortest-path, links: auto, switch: auto, igmp: 3,
  repair: true, margin: auto, capture: headers}
