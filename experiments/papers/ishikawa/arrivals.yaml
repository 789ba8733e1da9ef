# Ishikawa, figure 14: the three policies against the time between requests, for one video.
repeats: 30
topology: {proxies: 1}
media: ishikawa
workload:   # with a point close to each side of 10 s and of 60 s, the limits that the paper names
  rate: [720/h, 400/h, 320/h, 180/h, 64/h, 57.6/h, 36/h, 24/h, 12/h]
  duration: 1h
cache: 20%
schemes:
  - {scheme: cdc, policy: ls-, label: ls-}
  - {scheme: cdc, policy: ls, label: ls}
  - {scheme: cdc, policy: ls+, label: ls+}
