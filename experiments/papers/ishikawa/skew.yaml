# Ishikawa, figure 19: LS+ with 100 videos, from Zipf's law to equal popularity.
repeats: 5
topology: {proxies: 1}
media: {base: ishikawa, videos: 100}
workload: {rate: 1000/h, duration: 1h, zipf_theta: [0, 0.271, 1]}
cache: 20%   # the paper does not give it
schemes:
  - {scheme: cdc, policy: ls+, label: ls+}
