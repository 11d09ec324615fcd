"""A slow wire: makes two network devices, and passes each packet from one to the other after a delay.

    wire.py DEVICE DEVICE SECONDS

It does what `tc netem` would, which not every kernel has.
"""

import contextlib
import fcntl
import os
import select
import struct
import sys
import time
from collections import deque

TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x0001, 0x1000
LARGEST_PACKET = 1 << 16


def make_device(name: str) -> int:
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TUN | IFF_NO_PI))
    return device


def relay(ends: list[int], delay: float) -> None:
    under_way: deque[tuple[float, int, bytes]] = deque()
    while True:
        wait = max(under_way[0][0] - time.monotonic(), 0) if under_way else None
        for end in select.select(ends, [], [], wait)[0]:
            under_way.append((time.monotonic() + delay, ends[1 - ends.index(end)], os.read(end, LARGEST_PACKET)))
        while under_way and under_way[0][0] <= time.monotonic():
            _, end, packet = under_way.popleft()
            # A device that is down takes no packet.
            with contextlib.suppress(OSError):
                os.write(end, packet)


if __name__ == "__main__":
    relay([make_device(name) for name in sys.argv[1:3]], float(sys.argv[3]))
