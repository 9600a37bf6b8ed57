import pytest
import serial

from pytest_emvl1._benches.phoenix import port
from tests.pcsc.protocol_simphoenix import READERS, Reader


@pytest.fixture
def plug_in(monkeypatch):
    """Put a card in the simulated Phoenix reader."""
    monkeypatch.setattr(serial, "protocol_handler_packages", [*serial.protocol_handler_packages, "tests.pcsc"])
    monkeypatch.setattr(port, "monotonic", lambda: 0.0)

    def plug(card, **wiring):
        monkeypatch.setitem(READERS, "desk", Reader(card, **wiring))
        return READERS["desk"]

    return plug
