# Ishikawa, figure 14: the three policies against the time between requests, for one video.
repeats: 30
topology: {proxies: 1}
media: ishikawa
workload: {rate: [720/h, 180/h, 60/h, 36/h, 24/h, 12/h], duration: 1h}
cache: 20%
schemes:
  - {scheme: cdc, policy: ls-, label: ls-}
  - {scheme: cdc, policy: ls, label: ls}
  - {scheme: cdc, policy: ls+, label: ls+}
