# A binary tree with a proxy at each of its eight leaves, three hops of 10 ms below the root.
shape: tree
fanout: 2
proxies: 8
wan: {delay: 30ms}
