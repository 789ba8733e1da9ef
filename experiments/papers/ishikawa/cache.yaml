# Ishikawa, figures 15 and 16: the three policies against cache size, with 150 s between requests.
repeats: 30
topology: {proxies: 1}
media: ishikawa
workload: {rate: 1/150s, duration: 1h}
cache: [10%, 12%, 20%, 30%, 50%, 70%, 88%, 90%, 100%]   # the paper names 10%, 30% and 90%
schemes:
  - {scheme: cdc, policy: ls-, label: ls-}
  - {scheme: cdc, policy: ls, label: ls}
  - {scheme: cdc, policy: ls+, label: ls+}
