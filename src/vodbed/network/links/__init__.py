"""Link delay, loss and bandwidth: by the kernel's netem, or by a relay in userspace."""
