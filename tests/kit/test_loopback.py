"""The kit's loop-back applications, built with nothing else and called directly."""

import ctypes
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_emvl1._reference.loopback import application

from ..exec.building import SDK
from ..support import need_program

APPLICATIONS = ("visa", "emvco")
BYTES, SIZE = ctypes.POINTER(ctypes.c_uint8), ctypes.c_size_t
TRANSMIT = ctypes.CFUNCTYPE(ctypes.c_bool, ctypes.c_void_p, BYTES, SIZE, BYTES, ctypes.POINTER(SIZE))
CONTEXT = 0x1234
CREDIT, DIRECTORY = "07 A0 00 00 00 03 10 10 00", "00 A4 04 00 0E" + b"1PAY.SYS.DDF01".hex() + "00"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("loopback") / "loopback.so"
    flags = "-std=c99", "-shared", "-fPIC", "-Wl,--no-undefined"
    subprocess.run([need_program("cc", "gcc"), *flags, SDK / "emvl1_loopback.c", "-o", path], check=True)
    function = ctypes.CDLL(str(path)).emvl1_loopback_run
    function.restype = ctypes.c_bool

    def run(name, *responses):
        """How it ends, and its commands. The exchange after the last response fails."""
        commands = []

        def transmit(context, command, length, response, response_length):
            commands.append(ctypes.string_at(command, length) if context == CONTEXT else None)
            if len(commands) > len(responses):
                return False
            given = responses[len(commands) - 1]
            ctypes.memmove(response, given, min(len(given), response_length[0]))
            response_length[0] = len(given)
            return True

        return function(APPLICATIONS.index(name), TRANSMIT(transmit), ctypes.c_void_p(CONTEXT)), commands

    return run


@pytest.mark.parametrize(
    ("name", "response", "command"),
    [
        ("visa", "", f"00 A4 04 00 {CREDIT}"),
        ("visa", "01 02 03 04 05 90 00", f"00 A4 04 91 {CREDIT}"),
        ("visa", "80 AE 01 01 03 08 90 00", "80 AE 01 B5"),
        ("visa", "80 AE 01 02 03 08 90 00", "80 AE 01 B6 08"),
        ("visa", "80 AE 01 03 03 08 90 00", "80 AE 01 B7 03 00 01 02"),
        ("visa", "80 AE 01 04 03 08 90 00", "80 AE 01 B0 03 00 01 02 08"),
        ("emvco", "6A 82", DIRECTORY),
        ("emvco", "FF 70 00 90 00", DIRECTORY),
        ("emvco", "80 AE 01 02 6A 82", "80 AE 01 02"),
        ("emvco", f"80 AE 01 02 FF {'55' * 255} 00 90 00", f"80 AE 01 02 FF {'55' * 255} 00"),
    ],
    ids=lambda value: value[:24],
)
def test_the_next_command(run, name, response, command):
    first = {"visa": f"00 A4 04 00 {CREDIT}", "emvco": DIRECTORY}[name]
    assert run(name, bytes.fromhex(response)) == (False, [bytes.fromhex(first), bytes.fromhex(command)])


@pytest.mark.parametrize(
    ("name", "response", "completed"),
    [
        ("visa", "6A 82", True),
        ("visa", "80 AE 01 04 03 08 6A 82", True),
        ("emvco", "00 70 00 00 90 00", True),
        ("emvco", "11 70 33 44 55 90 00", True),
        ("emvco", "00 A4 04 00 03 01 90 00", False),
        ("emvco", "00 A4 04 00 00 01 90 00", False),
        ("visa", "00" * 264, False),
    ],
    ids=lambda value: str(value)[:24],
)
def test_the_end(run, name, response, completed):
    ending, commands = run(name, bytes.fromhex(response))
    assert (ending, len(commands)) == (completed, 1)


SMALL = st.lists(st.sampled_from([0, 1, 2, 3, 4, 0x6A, 0x70, 0x82, 0xFF]), max_size=11).map(bytes)


@given(name=st.sampled_from(APPLICATIONS), response=SMALL | st.binary(max_size=263))
def test_it_agrees_with_the_reference_terminal_s(run, name, response):
    model = application(name)
    expected = [command.encode() for command in (model.first_command(), model.next_command(response)) if command]
    assert run(name, response)[1] == expected
