# Qin's ABPC and BPC on real packets, with every time 200 times shorter.
# That is a 120 min video, a 1 min slot, a 20 min window, and 0.25 and 1 requests a minute.
topology: {proxies: 1, wan: {delay: 20ms}}
media: {videos: 1, duration: 36s, bitrate: 64kbit}
workload: {rate: [50/min, 200/min], duration: 300s}
schemes:
  - {scheme: bpc, slot: 0.3s, window: 6s}
  - {scheme: abpc, slot: 0.3s, window: 6s}
