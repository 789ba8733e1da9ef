# Three short videos whose rate changes every 8 s, within half of its mean either way.
videos: 3
duration: 100s
bitrate: 300kbit
variation: 50%
