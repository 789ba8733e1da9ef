# Wang, section V-D: baseline against dynamic MMPatch, under the Chuang-Sirbu law.
# The paper does not give the cache size.
topology: {proxies: 100}
media: wang
workload: {rate: [10/min, 50/min, 500/min], zipf_theta: 0.271}
cost: {client: [0, 0.3], exponent: 0.8}
cache: {size: [1%, 10%], grain: 1min}
schemes:
  - {scheme: mmpatch-baseline, prefix: auto}
  - {scheme: mmpatch-dynamic, prefix: auto}
