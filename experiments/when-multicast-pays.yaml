# Which way of delivering video needs least backbone, at which load and cache size?
# Answer it with `vodbed model`, which gives long-run rates. docs/when-multicast-pays.md explains.
seed: 1
topology: abilene
media: {videos: 100, duration: 1h, bitrate: 4Mbit}
workload:
  viewers:
    sweep: [{}, {retention: {0%: 100%, 10%: 50%, 100%: 20%}}]
    names: [finish, leave]
  rate: {from: 10/h, to: 640/h, factor: 4}  # at each proxy
  zipf_theta: 0.2
  duration: 5h  # the least that is simulated; light loads get longer
# Below 10 videos of cache, `model` must simulate `lru`, which is slow.
cache: {sweep: [10%, 40%], together: cache}
cost: {exponent: 0.7}  # a tree to all 11 proxies has the links of about 11^0.7 mean paths
search: false  # keep the formulas' `auto` settings: refining them for viewers who leave is slow
schemes:
  - {scheme: lru, segment: 15s}
  - {scheme: unicast, prefix: auto, label: ideal-cache}
  - {scheme: mmerge, prefix: auto}
  - {scheme: mmpatch-dynamic, prefix: auto, threshold: auto}
  # The fewest channels with which the cache ends the wait.
  - {scheme: fast-broadcast, prefix: auto, channels: {sweep: [4, 2], together: cache}}
