# Verscheure et al.'s 100 videos, with lengths and rates drawn uniformly. Change `seed` for another draw.
videos: 100
duration: {min: 15min, max: 90min}
bitrate: {min: 56kbit, max: 1500kbit}
seed: 1
