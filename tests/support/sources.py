"""Driving a source as the daemon does."""

import asyncio
import contextlib

import numpy as np

from bcid import registry
from bcid.errors import DeviceError
from bcid.settings import parse


def make(kind, **table):
    source = registry.find("source", kind)
    return source(parse(source.Settings, table, "source"))


@contextlib.asynccontextmanager
async def opened(source):
    try:
        yield await source.open()
    finally:
        await source.close()


async def refusal(source, seconds=None):
    """The DeviceError of an `open` that must fail, given `seconds` to wait for samples."""
    source.connect_s = seconds or source.connect_s
    try:
        async with opened(source):
            raise AssertionError("it opened")
    except DeviceError as error:
        return error
    finally:
        del source.connect_s


async def read_until(source, done):
    """Chunks up to the first for which `done(chunks)` holds."""
    chunks = []
    async with asyncio.timeout(30):
        while not chunks or not done(chunks):
            chunks.append(await source.read())
    return chunks


async def read_samples(source, count):
    return await read_until(source, lambda chunks: sum(len(chunk.data) for chunk in chunks) >= count)


def samples(chunks):
    return np.concatenate([chunk.data for chunk in chunks])


def events(chunks, rate):
    """Each event with its time, counted from the first chunk."""
    starts = np.cumsum([0] + [len(chunk.data) for chunk in chunks]) / rate
    return [(start + e.t, e) for start, chunk in zip(starts, chunks, strict=False) for e in chunk.events]
