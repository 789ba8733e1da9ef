# Wang, figure 5: multicast against unicast by request rate, and the β at which they cost the same.
topology: {proxies: 100}
media: wang
workload: {rate: [10/min, 50/min, 150/min, 500/min], zipf_theta: 0.271}
cost: {client: [0, 0.3], beta: [0.2, 0.4, 0.6, 0.8, 1]}
cache: {size: [1%, 10%], grain: 1min}
schemes:
  - {scheme: mpatch, prefix: auto}
  - {scheme: mmpatch-baseline, prefix: auto}
