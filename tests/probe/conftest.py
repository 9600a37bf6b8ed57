import pytest

from firmware.simulation.board import build

from ..support import need_file, need_program


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    for program, package in (("make", "make"), ("cc", "gcc"), ("avr-gcc", "gcc-avr")):
        need_program(program, package)
    need_file("/usr/lib/avr/include/avr/io.h", "avr-libc")
    need_file("/usr/include/simavr/sim_avr.h", "libsimavr-dev")
    return build(tmp_path_factory.mktemp("firmware"))
