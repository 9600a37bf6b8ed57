"""A pcscd of our own, on a private socket, that knows one serial reader and no other."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from ..._input.errors import InputError

READER_NAME = "emvl1"
SOCKET_VARIABLE = "PCSCLITE_CSOCK_NAME"
RUN_FOLDER = Path("/run/pcscd")
DRIVER_PATTERNS = ("usr/lib*/pcsc/drivers/serial/libccidtwin.so", "usr/local/lib*/pcsc/drivers/serial/libccidtwin.so")

# Socket activation, as systemd does it: the listening socket is descriptor 3, and LISTEN_PID names the daemon.
_ACTIVATE = 'LISTEN_FDS=1 LISTEN_PID=$$ exec "$@" 3<&0 </dev/null'
_NO_POLKIT = "--disable-polkit"
_LONGEST_SOCKET_PATH = 100
_TIME_STAMP = re.compile(r"^\d{8} ", re.MULTILINE)


class Installation(NamedTuple):
    pcscd: str
    driver: Path
    setpriv: str


def find_installation() -> Installation:
    """Raises InputError with what is missing."""
    search_path = os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/usr/local/sbin"])
    pcscd, setpriv = (shutil.which(program, path=search_path) for program in ("pcscd", "setpriv"))
    driver = next((found for pattern in DRIVER_PATTERNS for found in Path("/").glob(pattern)), None)
    if not (pcscd and driver and setpriv):
        packages = {"pcscd": pcscd, "libccid": driver, "util-linux": setpriv}
        missing = " ".join(package for package, found in packages.items() if not found)
        raise InputError(
            f"The ccid bench needs system packages that are not installed. On Debian: apt install {missing}"
        )
    if not (RUN_FOLDER.is_dir() or os.access(RUN_FOLDER.parent, os.W_OK)):
        raise InputError(f"pcscd does not start without the folder {RUN_FOLDER}. Make it: sudo mkdir {RUN_FOLDER}")
    return Installation(pcscd, driver, setpriv)


class Pcscd:
    def __init__(self, installation: Installation, device: str | None) -> None:
        """`device` is the reader's serial port, if there is a reader."""
        roomy = len(os.fsencode(tempfile.gettempdir())) < _LONGEST_SOCKET_PATH // 2
        self._folder = Path(tempfile.mkdtemp(prefix="emvl1-", dir=None if roomy else "/tmp"))
        self.socket = self._folder / "socket"
        readers, log = self._folder / "readers", self._folder / "log"
        readers.mkdir()
        if device:
            (readers / "reader.conf").write_text(
                f'FRIENDLYNAME "{READER_NAME}"\nDEVICENAME {device}:GemPCTwin\nLIBPATH {installation.driver}\n'
            )
        # setpriv has the kernel end pcscd even if this process is killed.
        command = [installation.setpriv, "--pdeathsig", "TERM", "/bin/sh", "-c", _ACTIVATE, "sh"]
        daemon = [installation.pcscd, "--foreground", "--config", str(readers)]
        # pcscd 2 asks polkit, which refuses a client outside a desktop session. Our folder keeps other users out.
        if _NO_POLKIT.encode() in subprocess.run([*daemon, "--help"], capture_output=True, check=False).stdout:
            daemon.append(_NO_POLKIT)
        with socket.socket(socket.AF_UNIX) as listener, log.open("wb") as output:
            listener.bind(str(self.socket))
            listener.listen()
            self.process = subprocess.Popen(
                [*command, *daemon],
                stdin=listener.fileno(),
                stdout=output,
                stderr=output,
                # The name of every USB reader has a space in it, and those belong to the system's pcscd.
                env=os.environ | {"PCSCLITE_FILTER_IGNORE_READER_NAMES": " "},
                start_new_session=True,
            )
        self._log = log.open(encoding="utf-8", errors="replace")

    @property
    def client_environment(self) -> dict[str, str]:
        """For a new process: the client library reads the socket's name only once."""
        return os.environ | {SOCKET_VARIABLE: str(self.socket)}

    def take_log(self) -> str:
        """What pcscd and the driver have logged since the last call."""
        return _TIME_STAMP.sub("", self._log.read())

    def close(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(timeout=2)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self._log.close()
        shutil.rmtree(self._folder, ignore_errors=True)
