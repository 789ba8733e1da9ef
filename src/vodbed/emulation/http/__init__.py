"""`server: nginx`: real web servers play the origin and the proxies, and video goes over TCP."""
