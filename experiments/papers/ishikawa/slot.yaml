# Ishikawa, figure 8: blocking and start-up latency against the length of a slot.
repeats: 5   # the paper has 30, but each of these holds 1,000 requests
topology: {proxies: 1}
media: ishikawa
workload: {rate: 1000/h, duration: 1h}
cache: 10%
schemes:
  - {scheme: cdc, policy: ls+, label: ls+, slot: [4s, 8s, 16s, 32s, 64s]}
