# Lengths and rates that differ, most popular first, and small enough to emulate.
videos:
  - {name: news, duration: 60s, bitrate: 200kbit}
  - {name: match, duration: 3min, bitrate: 600kbit}
  - {name: episode, count: 2, duration: 2min, bitrate: 300kbit}
  - {name: lecture, duration: 4min, bitrate: 120kbit}
  - {name: trailer, duration: 30s, bitrate: 800kbit}
