"""Recording packets, and counting them."""
