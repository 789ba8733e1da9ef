"""What the tests share: builders, fakes, and scenarios that run inside a sandbox."""
