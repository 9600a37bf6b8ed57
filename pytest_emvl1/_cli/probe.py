"""Flash the serial probe, find it and test its link.

  emvl1 probe firmware [PORT]       print the path of probe.hex, and the line that flashes it
  emvl1 probe check                 try each USB port that looks like an Arduino's
  emvl1 probe check /dev/ttyACM0    try that port, or a socket:// or rfc2217:// URL

Trying a port resets the board on it and sends it a few bytes: name the port if other devices must be left alone.
The probe does not touch the contacts. The status is 0 if a probe works, 1 if none does, and 2 for bad usage.
"""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("action", choices=["check", "firmware"], help="check the probe, or say how to flash it")
    parser.add_argument("url", nargs="?", metavar="URL", help="the probe's port")


def main(arguments: Namespace) -> int:
    from .._benches.serial import check, flashing, port
    from .._input.text import printable
    from .._record.verdicts import BenchError

    given = None if arguments.url is None else arguments.url.removeprefix("serial:")
    if arguments.action == "firmware":
        print(flashing.instructions(given))
        return 0
    if given is None:
        urls = port.arduino_ports()
    else:
        urls = [given]
        port.check_url(given, f"probe check {arguments.url!r}")
    if not urls:
        print("No USB port looks like an Arduino's. Plug the probe in, or name its port: emvl1 probe check PORT")
    working = 0
    for url in urls:
        try:
            print(printable(check.check_probe(url)), flush=True)
            working += 1
        except BenchError as error:
            print(printable(str(error)), flush=True)
    return 0 if working else 1
