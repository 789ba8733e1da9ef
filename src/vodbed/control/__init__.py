"""The OpenFlow controller: a core that knows no framework, and the os-ken shell around it."""
