# Wang's multicast against unicast on real packets, with 10 proxies and one video.
# A proxy gets 60 requests in the length of a video, as it does for the paper's average video.
topology: {proxies: 10, wan: {delay: 20ms}}
media: {videos: 1, duration: 20s, bitrate: 64kbit}
workload: {rate: 180/min, duration: 100s}
cost: {client: 0, beta: 0.4}
cache: {size: [1%, 10%], grain: 0.05s}
schemes:
  - {scheme: mpatch, prefix: auto}
  - {scheme: mmpatch-baseline, prefix: auto}
