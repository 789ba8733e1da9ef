# The 100 videos of Verscheure et al., with lengths and rates drawn uniformly from `seed`.
videos: 100
duration: {min: 15min, max: 90min}
bitrate: {min: 56kbit, max: 1500kbit}
seed: 1
