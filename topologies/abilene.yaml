# Abilene, the backbone of Internet2 in the United States, as it was in 2005: 11 cities, 14 links.
# The cities and links are those of Internet2's maps, as the Internet Topology Zoo records them
# (Knight et al., 2011). The coordinates are the cities' own, and give the delays.
# The origin's place and the proxy in every city are vodbed's choice.
origin: Chicago
proxies: [Seattle, Sunnyvale, Los Angeles, Denver, Kansas City, Houston, Chicago, Indianapolis,
          Atlanta, Washington, New York]
nodes:
  - {name: Seattle, latitude: 47.61, longitude: -122.33}
  - {name: Sunnyvale, latitude: 37.37, longitude: -122.04}
  - {name: Los Angeles, latitude: 34.05, longitude: -118.24}
  - {name: Denver, latitude: 39.74, longitude: -104.99}
  - {name: Kansas City, latitude: 39.10, longitude: -94.58}
  - {name: Houston, latitude: 29.76, longitude: -95.37}
  - {name: Chicago, latitude: 41.88, longitude: -87.63}
  - {name: Indianapolis, latitude: 39.77, longitude: -86.16}
  - {name: Atlanta, latitude: 33.75, longitude: -84.39}
  - {name: Washington, latitude: 38.91, longitude: -77.04}
  - {name: New York, latitude: 40.71, longitude: -74.01}
links:
  - [Seattle, Sunnyvale]
  - [Seattle, Denver]
  - [Sunnyvale, Los Angeles]
  - [Sunnyvale, Denver]
  - [Los Angeles, Houston]
  - [Denver, Kansas City]
  - [Kansas City, Houston]
  - [Kansas City, Indianapolis]
  - [Houston, Atlanta]
  - [Chicago, Indianapolis]
  - [Chicago, New York]
  - [Indianapolis, Atlanta]
  - [Atlanta, Washington]
  - [Washington, New York]
