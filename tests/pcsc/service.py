"""A private pcscd for one test. No test may reach the system's."""

import os
from contextlib import contextmanager

from pytest_emvl1._benches.ccid.pcscd import SOCKET_VARIABLE, Pcscd, find_installation
from pytest_emvl1._benches.ccid.serial_reader import SerialReader
from tests.support import need_file, need_pyscard


def need_stack():
    need_file("/usr/sbin/pcscd", "pcscd")
    need_file("/usr/lib/pcsc/drivers/serial/libccidtwin.so", "libccid")
    need_pyscard()


@contextmanager
def pcsc_service(slot, has_card=True):
    """The environment for a client, and the reader. Without a `slot` there is no reader."""
    need_stack()
    reader = SerialReader(slot)
    reader.has_card = has_card
    pcscd = Pcscd(find_installation(), reader.device if slot else None)
    try:
        yield pcscd.client_environment, reader
    finally:
        pcscd.close()
        reader.close()


def no_service(folder):
    need_pyscard()
    return os.environ | {SOCKET_VARIABLE: str(folder / "nobody-listens")}
