"""One pcscd for the whole run, and a probe for each subcase."""

from contextlib import suppress

from ..._line.actions import Program
from ..._line.probe import VirtualProbe
from ..._probe.interface import Bench, Capability, Probe
from ..._record.verdicts import BenchError, ProductFailure
from ..pcsc_client import import_pyscard
from .host import Host
from .pcscd import find_installation
from .slot import Slot

_TWIN_CLOCK_HZ = 4_000_000


class CcidBench(Bench):
    description = "ccid: the installed pcscd and libccid, behind a simulated reader that shows blocks and no timing"

    def __init__(self, loopback: str, hang_timeout: float) -> None:
        self._installation, self._loopback, self._hang_timeout = find_installation(), loopback, hang_timeout
        import_pyscard("The ccid bench")
        self.firmware = self._installation.driver
        self.host: Host | None = None

    def probe(self) -> Probe:
        return _CcidProbe(self)

    def ready_host(self) -> Host:
        """The running host, or a new one if the last has crashed or hung."""
        if not (self.host and self.host.in_order):
            self.close()
            self.host = Host(self._installation, self._loopback, self._hang_timeout)
            self.host.wait_until_ready()
        return self.host

    def close(self) -> None:
        host, self.host = self.host, None
        if host:
            host.close()


class _CcidProbe(VirtualProbe):
    capabilities = frozenset({Capability.PARITY_FAULTS})
    clock_hz = _TWIN_CLOCK_HZ
    caveats = (
        "Only the blocks and PPS are the product's. The reader, with its contacts and characters, is simulated, "
        "and the bench's application deactivates the card at the end of the test or on an error from the driver.",
    )

    def __init__(self, bench: CcidBench) -> None:
        super().__init__()
        self._bench = bench
        self._host: Host | None = None
        self._output: list[str] = []

    def start_product(self) -> Program:
        self._host = self._bench.ready_host()
        return Slot(self._host).run()

    def close(self) -> None:
        super().close()
        host, self._host = self._host, None
        if not host:
            return
        # What follows is our doing: the card falls silent, to bring the driver back to its start.
        self._output.append(host.pcscd.take_log())
        if host.report:
            self._output.append(f"Loop-back application: {host.report}\n")
        with suppress(ProductFailure, BenchError):
            host.finish_session()
        host.pcscd.take_log()

    def output(self) -> str:
        return "".join(self._output)
