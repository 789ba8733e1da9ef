# Ishikawa, figure 17: the three policies with 100 videos and 3.1 s between requests.
repeats: 3   # the paper has 30, but each of these holds over 1,000 requests
topology: {proxies: 1}
media: {base: ishikawa, videos: 100}
workload: {rate: 1/3.1s, duration: 1h, zipf_theta: 0.271}
cache: [10%, 12%, 20%, 30%, 50%]
schemes:
  - {scheme: cdc, policy: ls-, label: ls-}
  - {scheme: cdc, policy: ls, label: ls}
  - {scheme: cdc, policy: ls+, label: ls+}
