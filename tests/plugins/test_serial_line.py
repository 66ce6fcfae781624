import asyncio
import os
import termios

import pytest

from bcid.plugin import DeviceError, SerialLine
from tests.support.pty import Pty
from tests.support.system import eventually


@pytest.fixture
def peer(tmp_path):
    with Pty(tmp_path / "tty") as terminal:
        yield terminal


@pytest.fixture
async def line(peer):
    line = SerialLine(peer.link, 9600)
    await line.open()
    yield line
    await line.close()


async def test_only_the_newest_of_the_waiting_messages_goes_out(peer, line):
    peer.stall()
    sends = [asyncio.create_task(line.send(message, seconds=30)) for message in (b"go", b"faster", b"stop")]
    await asyncio.sleep(0.02)
    peer.stall(False)
    await asyncio.gather(*sends)
    assert await eventually(peer.read) == b"stop"


async def test_a_message_waits_until_the_one_before_has_left_the_kernel(peer, line, monkeypatch):
    """A terminal never reports a queue, as a USB port does, so this one is made to."""
    flushes = []
    with monkeypatch.context() as patch:
        patch.setattr("serial.Serial.out_waiting", 5)
        patch.setattr("serial.Serial.reset_output_buffer", lambda port: flushes.append(port))
        with pytest.raises(DeviceError, match="stopped reading"):
            await line.send(b"go", seconds=0.05)
    assert flushes
    assert peer.read() == b""


async def test_a_message_that_is_half_written_is_finished_before_the_next(peer, line, monkeypatch):
    write = os.write
    monkeypatch.setattr(os, "write", lambda descriptor, data: write(descriptor, data[:1]))
    first = asyncio.create_task(line.send(b"1255\n", seconds=30))
    await asyncio.sleep(0)
    first.cancel()
    await line.send(b"0000\n", seconds=30)
    await asyncio.sleep(0.1)
    assert peer.read() == b"1255\n0000\n"


async def test_a_late_answer_does_not_pass_for_the_next(peer, line):
    abandoned = asyncio.create_task(line.ask(b"1?", 3, seconds=30))
    await eventually(peer.read)
    abandoned.cancel()
    question = asyncio.create_task(line.ask(b"2?", 3, seconds=30))
    await asyncio.sleep(0.02)
    peer.write(b"one")
    await eventually(peer.read)
    peer.write(b"two")
    assert await question == b"two"


async def test_closing_sends_the_last_message_and_frees_the_port(peer, line):
    other = SerialLine(peer.link, 9600)
    with pytest.raises(DeviceError, match="another program"):
        await other.open()
    await line.close(b"stop")
    assert await eventually(peer.read) == b"stop"
    await other.open()
    await other.close()


async def test_an_idle_line_notices_an_unplugging(peer, line):
    peer.unplug()
    with pytest.raises(DeviceError, match="unplugged"):
        await line.watch()


async def test_keep_dtr_clears_the_hang_up_on_close(peer):
    modes = termios.tcgetattr(peer.slave)
    modes[2] |= termios.HUPCL
    termios.tcsetattr(peer.slave, termios.TCSANOW, modes)
    line = SerialLine(peer.link, 57600)
    await line.open(keep_dtr=True)
    await line.close()
    assert not termios.tcgetattr(peer.slave)[2] & termios.HUPCL
    assert peer.baud_code == termios.B57600
