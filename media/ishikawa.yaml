# An hour of variable-rate video at the mean rate of Ishikawa and Amorim's film. The scenes' rates
# are drawn at random, and their spread is our choice.
videos: 1
duration: 1h
bitrate: 8Mbit
variation: 25%
