# Qin, figures 3 to 6: ABPC against BPC, by request rate and patching window.
topology: {proxies: 1}
media: qin
workload:
  rate:
    sweep: [0.05/min, 0.1/min, 0.25/min, 0.5/min, 1/min, 2/min, 4/min, 8/min]
    together: load
  duration: {sweep: [600h, 400h, 200h, 100h, 60h, 30h, 20h, 12h], together: load}
schemes:
  - scheme: bpc
    slot: 1min
    window: &window {sweep: [10min, 20min, 40min, 80min, 119min], together: window}
  - {scheme: abpc, slot: 1min, window: *window}
