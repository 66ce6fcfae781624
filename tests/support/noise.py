"""What a bad line does to bytes."""

from random import Random


def damaged(data, seed, faults):
    random, data = Random(seed), bytearray(data)
    for _ in range(faults):
        at = random.randrange(len(data) + 1)
        data[at : at + random.choice([0, 1, 1, 40])] = random.randbytes(random.choice([0, 1, 1, 90]))
    return bytes(data)


def pieces(data, seed):
    random = Random(seed)
    while data:
        size = random.choice([1, 2, 7, 33, 500])
        yield data[:size]
        data = data[size:]
