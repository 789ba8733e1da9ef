# A European backbone with cycles: any one link between cities can fail without cutting a city off.
# The network is invented. The coordinates are the cities' own, and give the delays.
origin: Frankfurt
proxies: [London, Madrid, Rome, Vienna, Warsaw, Stockholm]
nodes:
  - {name: Frankfurt, latitude: 50.11, longitude: 8.68}
  - {name: Amsterdam, latitude: 52.37, longitude: 4.90}
  - {name: London, latitude: 51.51, longitude: -0.13}
  - {name: Paris, latitude: 48.86, longitude: 2.35}
  - {name: Madrid, latitude: 40.42, longitude: -3.70}
  - {name: Marseille, latitude: 43.30, longitude: 5.37}
  - {name: Milan, latitude: 45.46, longitude: 9.19}
  - {name: Rome, latitude: 41.90, longitude: 12.50}
  - {name: Vienna, latitude: 48.21, longitude: 16.37}
  - {name: Warsaw, latitude: 52.23, longitude: 21.01}
  - {name: Hamburg, latitude: 53.55, longitude: 9.99}
  - {name: Stockholm, latitude: 59.33, longitude: 18.07}
links:
  - [Frankfurt, Amsterdam]
  - [Frankfurt, Paris]
  - [Frankfurt, Milan]
  - [Frankfurt, Vienna]
  - [Frankfurt, Hamburg]
  - [Amsterdam, London]
  - [Amsterdam, Hamburg]
  - [London, Paris]
  - [Paris, Madrid]
  - [Madrid, Marseille]
  - [Marseille, Milan]
  - [Milan, Rome]
  - [Rome, Vienna]
  - [Vienna, Warsaw]
  - [Warsaw, Stockholm]
  - [Hamburg, Stockholm]
