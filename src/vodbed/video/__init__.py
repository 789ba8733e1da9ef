"""Real video through ffmpeg: probing footage, encoding into a cache, and verifying playback."""
