# Four proxies round one router: the papers' picture of a server and its proxies.
shape: star
proxies: 4
wan: {delay: 20ms}
