# Three short videos that encode in a few seconds.
videos: 3
duration: 100s
bitrate: 200kbit
