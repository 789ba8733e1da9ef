# Ishikawa's three policies on real packets, with every time 25 times shorter.
# That is an hour of video and of requests, 8 s slots, and 60 and 150 s between requests.
topology: {proxies: 1, wan: {delay: 20ms}}
media:
  videos: [{duration: 144s, scene_bitrates: [60kbit, 100kbit]}]   # the peak is 25% above the mean
workload: {rate: [25/min, 10/min], duration: 144s}
cache: 20%
schemes:
  - {scheme: cdc, slot: 0.32s, policy: ls-, label: ls-}
  - {scheme: cdc, slot: 0.32s, policy: ls, label: ls}
  - {scheme: cdc, slot: 0.32s, policy: ls+, label: ls+}
