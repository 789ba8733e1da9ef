# Wang's 100 proxies and 100 videos at the paper's lowest rate, long enough to simulate.
topology: {proxies: 100}
media: wang
workload: {rate: [10/min], zipf_theta: 0.271, duration: 9h}
cost: {client: 0, exponent: 0.8}   # β is then 0.398
cache: {size: 1%, grain: 1min}
schemes:
  - {scheme: mpatch, prefix: auto}
  - {scheme: mmpatch-baseline, prefix: auto}
  - {scheme: mmpatch-dynamic, prefix: auto}
