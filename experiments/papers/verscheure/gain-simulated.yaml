# Verscheure, section III-E: one point of verscheure/gain, long enough to simulate.
topology: {proxies: 1}
media: verscheure
workload: {zipf_theta: [0], rate: [75/min], duration: 8h}
cache: 33.333%
schemes:
  - full-cache
  - {scheme: patch-cache, slot: auto, allocator: trimming, grain: 60s, label: trimming}
  - {scheme: patch-cache, slot: auto, grain: 60s, label: optimal}
  - {scheme: mpatch, prefix: auto, allocator: whole-videos, label: patched-misses}
