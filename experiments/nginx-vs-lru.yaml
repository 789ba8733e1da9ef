# Real nginx caches beside the simulated `lru`, with room for 30% of the videos. See docs/nginx.md.
seed: 1
topology: {proxies: 1, wan: {delay: 20ms}}
media: {videos: 20, duration: 40s, bitrate: 100kbit}
workload: {rate: 12/min, duration: 4min}
cache: 30%
schemes:
  - {scheme: lru, segment: 4s, server: nginx, label: nginx}
