# Ishikawa, figures 15 and 16: the three policies against cache size, with 150 s between requests.
repeats: 30
topology: {proxies: 1}
media: ishikawa
workload: {rate: 1/150s, duration: 1h}
cache: [10%, 20%, 30%, 50%, 70%, 100%]
schemes:
  - {scheme: cdc, policy: ls-, label: ls-}
  - {scheme: cdc, policy: ls, label: ls}
  - {scheme: cdc, policy: ls+, label: ls+}
