# Verscheure, section III-E: what the rule W = b costs against the best window, in the same cache.
# With one video, trimming gives the longest prefix that fits beside a window of one slot.
# The rule applies while the prefix is under half the video, so the caches stop at 50%.
topology: {proxies: 1}
media: {videos: 1, duration: 90min, bitrate: 1.5Mbit}
workload: {rate: [0.25/min, 8/min]}
cache: {size: [5%, 10%, 20%, 33.333%, 50%], grain: 15s}
schemes:
  - {scheme: patch-cache, slot: auto, allocator: trimming, label: one-slot}
  - {scheme: patch-cache, slot: auto, label: best}
