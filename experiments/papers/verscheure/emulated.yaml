# Verscheure's three scenarios on real packets, with every time 150 times shorter.
# That is a 90 min video, a 1 min slot, 0.25 requests a minute, and windows of 10 and 40 min.
topology: {proxies: 1, wan: {delay: 20ms}}
media: {videos: 1, duration: 36s, bitrate: 64kbit}
workload: {rate: 37.5/min, duration: 400s}
schemes:
  - {scheme: patch-cache, slot: 0.4s, window: &window {sweep: [4s, 16s], together: window}}
  - {scheme: ring-cache, slot: 0.4s, window: *window}
  - {scheme: prefix-batch, slot: 0.4s, window: *window}
