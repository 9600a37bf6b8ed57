"""A reference card at the far end of a simulated reader."""

from math import ceil

from pytest_emvl1._benches.reference_card import ReferenceCard, open_card
from pytest_emvl1._iso7816.character import INITIAL_ETU
from pytest_emvl1._probe.steps import Activate, Configure, Send, WarmReset
from pytest_emvl1._reference.card.card import Design
from pytest_emvl1._reference.card.tuning import Tuning
from pytest_emvl1._trace.events import Characters, Contact, Level

FOR_EVER = 10**12


class WiredCard:
    def __init__(self, dut, defect="", clock_hz=3_571_200, **tuning):
        """`tuning` makes another conforming card."""
        self.clock_hz = clock_hz
        self.now = self.anchor = 0
        self.etu, self.inverse = INITIAL_ETU, False
        self.powered = False
        self._probe = (open_card(defect, dut) if defect else ReferenceCard(dut, Design(Tuning(**tuning)))).probe()

    def play(self, step):
        """The characters of the step, if there were any."""
        (outcome,) = self._probe.play([step])
        self.now, characters = outcome.time, None
        for event in outcome.events:
            if isinstance(event, Characters):
                characters, self.anchor = event, event.starts[-1]
            elif isinstance(event, Level) and event.contact is Contact.RST:
                self.anchor = event.time
        return characters

    def reset(self):
        if self.powered:
            self.play(WarmReset(0, 42_500))
        else:
            self._probe.insert()
            self.play(Activate(5000, self.clock_hz, 42_500))
        self.powered, self.etu, self.inverse = True, INITIAL_ETU, False

    def configure(self, etu, inverse):
        self.etu, self.inverse = etu, inverse
        self.play(Configure(etu, inverse))

    def send(self, data, turnaround, spacing=12):
        """How many characters went out before the card cut in. `turnaround` is in cycles."""
        gaps = (turnaround, *[ceil(spacing * self.etu)] * (len(data) - 1))
        sent = self.play(Send(data, gaps, slack=FOR_EVER))
        return len(sent.data) if sent else 0
