# Wang, section V-E: two classes of proxy, beside identical proxies at their mean request rate.
topology: {proxies: 100}
media: wang
workload:
  zipf_theta: 0.271
  classes:
    sweep:
      - [{rate: 50/min}, {rate: 500/min}]
      - [{rate: 275/min}]
    names: [two, one]
cost: {client: [0, 0.3], beta: 0.4}
cache: {size: [1%, 10%], grain: 1min}
schemes:
  - {scheme: mmpatch-baseline, prefix: auto}
