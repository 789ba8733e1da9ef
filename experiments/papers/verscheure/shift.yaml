# Verscheure, section III-E: how soon the origin's rate settles after popularity changes.
# After 8 hours the two halves of the catalogue swap ranks. The paper gives no such setting.
repeats: 3
topology: {proxies: 1}
media: verscheure
workload: {zipf_theta: 0, rate: 40/min, duration: 16h, shift: {every: 8h, by: 50}}
cache: {size: 33.333%, grain: 60s, reallocate: 30min}
schemes:
  - full-cache
  - {scheme: patch-cache, slot: auto, allocator: trimming, label: trimming}
