# Ishikawa, figure 18: LS+ against LS with 100 videos, 2.5 s between requests, and caches below 20%.
repeats: 3
topology: {proxies: 1}
media: {base: ishikawa, videos: 100}
workload: {rate: 1/2.5s, duration: 1h, zipf_theta: 0.271}
cache: [10%, 19%]
schemes:
  - {scheme: cdc, policy: ls, label: ls}
  - {scheme: cdc, policy: ls+, label: ls+}
