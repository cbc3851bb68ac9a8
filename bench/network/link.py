"""The wire between a viewer and the servers, packet by packet. Run it in a network namespace of its own.

usage: link.py UNSENT_BYTES

Servers listen on 10.77.0.1 and are reached at 10.77.0.2: a packet for that address comes back with its source and
destination swapped. On its way to the viewer it waits in its server's queue, then in the line's, then for half the
round trip. Packets from the viewer are only delayed.

Each line of standard input is JSON: {"paths": {port: bytesPerSecond}, "line": bytesPerSecond, "roundTripMs", "loss"}.
Rates count whole packets, and 0 drops them all. Each line is answered with {"lateMs", "congestionControl"}.
The program ends with its input.
"""
import fcntl
import json
import os
import random
import select
import struct
import subprocess
import sys
import time
from collections import deque
from pathlib import Path

PATH_QUEUE_SECONDS = 0.1
LINE_QUEUE_SECONDS = 0.3
# Twenty packets: with fewer, a slow queue could not hold TCP's first window.
MIN_QUEUE_BYTES = 30_000
PACKET_BYTES = 1500
TICK_SECONDS = 0.002
# A longer wait for the processor is more than a real line's jitter, and is reported.
LATE_SECONDS = 0.05
TUNSETIFF = 0x400454CA
IFF_TUN_NO_PI = 0x1001
TCP = 6
SETTINGS = Path('/proc/sys/net/ipv4')


class Queue:
    """First in, first out, dropping at the tail. Its size follows its rate, as a well-set router's does."""

    def __init__(self, seconds):
        self.seconds = seconds
        self.packets = deque()
        self.size = self.credit = self.rate = 0

    def put(self, packet):
        if self.rate and self.size < max(MIN_QUEUE_BYTES, self.rate * self.seconds):
            self.packets.append(packet)
            self.size += len(packet)

    def drain(self, elapsed):
        self.credit += self.rate * elapsed
        while self.packets and self.credit >= len(self.packets[0]):
            packet = self.packets.popleft()
            self.credit -= len(packet)
            self.size -= len(packet)
            yield packet
        if not self.packets:
            self.credit = min(self.credit, PACKET_BYTES)


class Link:
    def __init__(self, device):
        self.device = device
        self.paths = {}
        self.line = Queue(LINE_QUEUE_SECONDS)
        self.flying = deque()
        self.delay = self.loss = 0
        self.chance = random.Random(1)

    def configure(self, config):
        self.delay = config['roundTripMs'] / 2000
        self.loss = config['loss']
        self.line.rate = config['line']
        for port, rate in config['paths'].items():
            self.paths.setdefault(int(port), Queue(PATH_QUEUE_SECONDS)).rate = rate

    def is_busy(self):
        return bool(self.flying or self.line.packets or any(path.packets for path in self.paths.values()))

    def advance(self, now, elapsed):
        for path in self.paths.values():
            for packet in path.drain(elapsed):
                self.line.put(packet)
        for packet in self.line.drain(elapsed):
            if self.chance.random() >= self.loss:
                self.flying.append((now + self.delay, packet))
        while self.flying and self.flying[0][0] <= now:
            os.write(self.device, self.flying.popleft()[1])

    def receive(self, now):
        while True:
            try:
                packet = os.read(self.device, 2048)
            except BlockingIOError:
                return
            if packet[0] >> 4 != 4 or packet[9] != TCP:
                continue
            packet = packet[:12] + packet[16:20] + packet[12:16] + packet[20:]
            (source_port,) = struct.unpack_from('!H', packet, (packet[0] & 15) * 4)
            if source_port in self.paths:
                self.paths[source_port].put(packet)
            else:
                self.flying.append((now + self.delay, packet))


def set_up(unsent_bytes):
    if subprocess.check_output(['ip', '-o', 'link', 'show', 'up']):
        sys.exit('link.py changes the settings of TCP, so it runs only in a new network namespace.')
    device = os.open('/dev/net/tun', os.O_RDWR | os.O_NONBLOCK)
    fcntl.ioctl(device, TUNSETIFF, struct.pack('16sH', b'link0', IFF_TUN_NO_PI))
    commands = b'link set lo up\naddr add 10.77.0.1/24 dev link0\nlink set link0 txqueuelen 5000 up\n'
    subprocess.run(['ip', '-batch', '-'], input=commands, check=True)
    (SETTINGS / 'tcp_notsent_lowat').write_text(unsent_bytes)
    try:
        (SETTINGS / 'tcp_congestion_control').write_text('bbr')
    except OSError:
        pass  # The kernel's own choice stays, and every answer names it.
    return device


def main():
    link = Link(set_up(sys.argv[1]))
    congestion_control = (SETTINGS / 'tcp_congestion_control').read_text().strip()
    last, late, unread = time.monotonic(), 0, b''
    while True:
        was_busy = link.is_busy()
        ready, _, _ = select.select([link.device, 0], [], [], TICK_SECONDS if was_busy else None)
        now = time.monotonic()
        if was_busy and now - last > LATE_SECONDS:
            late += now - last
        link.advance(now, now - last)
        last = now
        if 0 in ready:
            chunk = os.read(0, 65536)
            if not chunk:
                return
            *messages, unread = (unread + chunk).split(b'\n')
            for message in messages:
                link.configure(json.loads(message))
                print(json.dumps({'lateMs': round(late * 1000), 'congestionControl': congestion_control}), flush=True)
        if link.device in ready:
            link.receive(now)


main()
