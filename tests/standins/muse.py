"""Muse headbands: the bytes that they notify, and when. tests/standins/bluez.py carries them."""

import struct

import numpy as np


def uuid(number):
    return f"273e{number:04x}-4c4d-454d-96be-f03bac821358"


def eeg_notice(counter, counts):
    return struct.pack(">H", counter % 65536) + bytes.fromhex("".join(f"{count:03x}" for count in counts))


def athena_packet(counter, *blocks):
    """Each block is a tag, its counter and its data."""
    body = b"".join(bytes([tag, number % 256, 0, 0, 0]) + data for tag, number, data in blocks)
    return struct.pack("<BH6x", 9 + len(body), counter % 65536) + body


def athena_eeg(counts):
    bits = "".join(f"{count:014b}"[::-1] for count in np.ravel(counts))
    return bytes(int(bits[at : at + 8][::-1], 2) for at in range(0, len(bits), 8))


class Classic:
    """Plays `data`, (samples, 4) in µV, in a loop, while turning at `gyro` degrees a second."""

    numbers = (0x01, 0x03, 0x04, 0x05, 0x06, 0x07, 0x09, 0x0A, 0x0B)
    block = 12

    def __init__(self, data=None, name="Muse-0001", address="00:55:DA:B0:00:01"):
        self.data = np.random.default_rng(0).normal(0, 20, (768, 4)) if data is None else data
        self.name, self.address = name, address
        self.gyro = np.array([10.0, -20.0, 30.0])
        self.commands = []

    def obey(self, written):
        assert written[0] == len(written) - 1 and written.endswith(b"\n")
        self.commands.append(written[1:-1].decode())

    @property
    def since_halt(self):
        return " ".join(self.commands).rpartition("h")[2].split()

    @property
    def streaming(self):
        return "d" in self.since_halt

    def rows(self, n):
        return self.data[np.arange(n * self.block, (n + 1) * self.block) % len(self.data)]

    def notices(self, n):
        counts = np.clip(np.round(self.rows(n) / 0.48828125) + 2048, 0, 4095).astype(int)
        yield 0x09, struct.pack(">H9h", n % 65536, *np.tile(np.round(self.gyro / 0.0074768).astype(int), 3))
        if n % 10 == 0:
            yield 0x0B, struct.pack(">5H10x", n % 65536, 80 * 512, 0, 0, 0)
        for channel in (3, 2, 0, 1):
            yield 0x03 + channel, eeg_notice(65530 + n, counts[:, channel])


class Athena(Classic):
    numbers = (0x01, 0x13, 0x14)
    block = 16

    @property
    def streaming(self):
        return self.since_halt.count("dc001") >= 2

    def notices(self, n):
        counts = np.clip(np.round(self.rows(n) * 16383 / 1450) + 8192, 0, 16383).astype(int)
        eeg = [(0x11, 4 * n + k, athena_eeg(counts[4 * k : 4 * k + 4])) for k in range(4)]
        motion = struct.pack("<6h", 0, 0, 16384, *np.round(self.gyro / -0.0074768).astype(int)) * 3
        yield (
            0x13,
            athena_packet(65530 + n, (0x47, n, motion), *eeg, (0x98, n, struct.pack("<H18x", 80 * 256))),
        )
