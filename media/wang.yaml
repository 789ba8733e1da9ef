# Wang et al.'s repository: 100 two-hour videos at one constant rate. Their costs are counted in
# streams, so the rate, that of MPEG-1, only scales the figures in bytes.
videos: 100
duration: 120min
bitrate: 1.5Mbit
