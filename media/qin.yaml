# The two-hour MPEG-1 video of Qin et al.
videos: 1
duration: 120min
bitrate: 1.5Mbit
