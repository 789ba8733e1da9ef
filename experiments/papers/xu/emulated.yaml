# Xu's five schemes on real packets, with a tenth of the videos and of the requests.
# Every time is 300 times shorter than in xu/schemes.
topology: {proxies: 1, wan: {delay: 20ms}}
media: {videos: 10, duration: 24s, bitrate: 64kbit}
workload: {rate: 300/min, zipf_theta: 0.271, duration: 150s}
cost: {client: 0.3}
cache: {size: [10%], grain: 0.1s}
schemes:
  - {scheme: sbatch, prefix: auto, min_prefix: 0.1s}
  - {scheme: upatch, prefix: auto, min_prefix: 0.1s}
  - {scheme: mpatch, prefix: auto, min_prefix: 0.1s}
  - {scheme: mmerge, prefix: auto, min_prefix: 0.1s}
  - {scheme: segmented-batch, prefix: auto, min_prefix: 0.1s}
