# Qin, section 4: ABPC's adaptive window against fixed ones, in the same cache.
# The paper gives no setting. 14 min is batch patching's best window, from which it says to start.
repeats: 3
topology: {proxies: 1}
media: {base: qin, videos: 10}
workload:
  rate: {sweep: [0.5/min, 4/min], together: load}
  duration: {sweep: [40h, 16h], together: load}
cache: [10%, 30%]
schemes:
  - {scheme: abpc, slot: 1min, window: adaptive, label: adaptive}
  - {scheme: abpc, slot: 1min, window: 7min, label: 7min}
  - {scheme: abpc, slot: 1min, window: 14min, label: 14min}
  - {scheme: abpc, slot: 1min, window: 30min, label: 30min}
  - {scheme: abpc, slot: 1min, window: 60min, label: 60min}
