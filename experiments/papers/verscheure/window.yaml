# Verscheure, figures 2, 5 and 6: backbone rate and cache use against the patching window.
topology: {proxies: 1}
media: {videos: 1, duration: 90min, bitrate: 1.5Mbit}
workload:
  rate: {sweep: [0.25/min, 8/min], together: load}
  duration: {sweep: [150h, 9h], together: load}
schemes:
  - scheme: patch-cache
    slot: &slot   # each with windows of whole slots, up to the longest that fits the video
      sweep: [1min, 1min, 1min, 1min, 1min, 1min, 1min, 1min, 1min, 1min, 1min,
              10min, 10min, 10min, 10min, 10min, 10min, 10min]
      together: window
    window: &window
      sweep: [0min, 1min, 2min, 5min, 10min, 15min, 20min, 40min, 60min, 80min, 89min,
              0min, 10min, 20min, 30min, 40min, 60min, 80min]
      together: window
  - {scheme: ring-cache, slot: *slot, window: *window}
  - {scheme: prefix-batch, slot: *slot, window: *window}
  - {scheme: obp, slot: *slot, window: *window}
  - {scheme: mpatch, threshold: *window, label: patching}
