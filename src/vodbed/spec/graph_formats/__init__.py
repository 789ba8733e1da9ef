"""One reader for each format of graph file. Each fills a `GraphFile` with text, unconverted."""
