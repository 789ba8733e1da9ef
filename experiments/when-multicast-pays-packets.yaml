# Does the simulator count the backbone rightly in when-multicast-pays? Four of its points, scaled
# down for `vodbed run`. They are too short to rank the schemes.
seed: 1
topology: abilene
media: {videos: 4, duration: 20s, bitrate: 150kbit}
workload:
  viewers:
    sweep: [{}, {retention: {0%: 100%, 10%: 50%, 100%: 20%}}]
    names: [finish, leave]
  rate: [4.8/min, 19.2/min]  # as many requests for each video and video length as 40/h and 160/h
  zipf_theta: 0.2
  duration: 40s
cache: 15%
cost: {exponent: 0.7}
search: false
schemes:
  - {scheme: lru, segment: 1s}
  - {scheme: mmerge, prefix: auto}
  - {scheme: mmpatch-dynamic, prefix: auto, threshold: auto}
  - {scheme: fast-broadcast, prefix: auto, channels: 3}
