"""The loop-back application as a process: one session for each line of input, one line of output for each."""

import sys

from ..._input.errors import InputError
from ..pcsc_client import PcscError, PcscReader
from ..pcsc_loopback import run_session
from .pcscd import READER_NAME


def main(loopback: str) -> None:
    try:
        reader = PcscReader(READER_NAME, "The ccid bench")
        reader.wait_for_card()
        print("ready", flush=True)
        for _ in sys.stdin:
            print(run_session(reader, loopback).describe(), flush=True)
    except (InputError, PcscError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main(sys.argv[1])
