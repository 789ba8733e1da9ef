# Verscheure, section III-E: the gain over caching whole videos, with a third of them in the cache.
# The paper gives neither its request rate nor its Zipf parameters.
topology: {proxies: 1}
media: verscheure
workload:
  zipf_theta: [0, 0.5]
  rate: [1/min, 3/min, 10/min, 20/min, 40/min, 75/min, 150/min, 300/min]
cache: 33.333%
schemes:
  - full-cache
  - {scheme: patch-cache, slot: auto, allocator: trimming, grain: 60s, label: trimming}
  - {scheme: patch-cache, slot: auto, grain: 60s, label: optimal}
  # The paper's example of a grain is a group of pictures, which lasts about a second.
  - {scheme: patch-cache, slot: auto, allocator: trimming, grain: 1s, label: trimming-1s}
  - {scheme: mpatch, prefix: auto, allocator: whole-videos, label: patched-misses}
