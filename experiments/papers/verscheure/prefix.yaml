# Verscheure, figure 4: backbone rate and cache use against the prefix, which is also the slot.
topology: {proxies: 1}
media: {videos: 1, duration: 90min, bitrate: 1.5Mbit}
workload:
  rate: {sweep: [0.25/min, 8/min], together: load}
  duration: {sweep: [150h, 15h], together: load}
schemes:
  - scheme: obp
    slot: &slot   # every minute between 10 and 15, the two limits that the paper names
      sweep: [1min, 2min, 5min, 10min, 11min, 12min, 13min, 14min, 15min, 20min, 30min, 45min]
      together: slot
    window: auto
  - {scheme: prefix-batch, slot: *slot, window: auto}
  - {scheme: patch-cache, slot: *slot, window: *slot}   # W = b, as in section III-E
  - {scheme: ring-cache, slot: *slot, window: *slot}
  - {scheme: mpatch, threshold: auto, label: patching}
