"""Live timing: the origin, proxy and client that act on each request as it arrives.

A scheme still plans as the papers do, as if the WAN took no time. These nodes carry its plan out
as nearly as the WAN allows, and the viewer feels the rest:

- The origin sends a stream early, to allow for the path and for repair. If it hears of the stream
  too late for that, it starts at once, and the whole stream runs behind.
- A proxy passes video on to its LAN when it is due, or as soon after that as it has it.
- A proxy that cannot be on a multicast's tree in time fetches what it will miss.

What must stay true:

- Every time that a scheme is given is logged, so that the simulator can make the same decisions.
- Every byte sent beyond the scheme's plan is logged, so that the captures can be checked exactly.
- No stream is resized at a position that its sender may already have passed.
"""
