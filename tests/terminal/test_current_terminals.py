"""EMV 4.3, EMVCo's loop-back application and PPS."""

import pytest

from pytest_emvl1 import ack, case, command, command_of_length, data, header, i_block, status
from pytest_emvl1._benches.reference_terminal import ReferenceTerminal
from pytest_emvl1._campaign.run import run_subcase
from pytest_emvl1._cases.declaration import subcases_of
from pytest_emvl1._ics.load import load_ics
from pytest_emvl1._input.errors import InputError
from pytest_emvl1._reference import loopback as applications
from pytest_emvl1._reference.terminal.t0 import T0
from pytest_emvl1._reference.terminal.t1 import T1
from pytest_emvl1._reference.terminal.terminal import Design, Terminal
from pytest_emvl1._reference.terminal.tuning import Offset, Tuning

from ..support import PROTOCOL, emvl1, ics, run_cases

EMVCO = {"loopback": "emvco"}
ATR_T0, ATR_T1 = "3B 60 00 00", "3B E0 00 00 81 31 20 01 71"


def run(design, *prefixes, **keys):
    return run_cases(ReferenceTerminal(ics(**keys), design), *prefixes, dut=ics(**keys))


def verdicts(design, *prefixes, **keys):
    return {result.verdict for result in run(design, *prefixes, **keys).values()} - {"not_applicable"}


def play(script, atr, **keys):
    [declared] = subcases_of(
        case("ACME.001", "A vendor's case", atr=atr)(lambda card, loopback: script(card, loopback))
    )
    return run_subcase(declared, ics(**keys), ReferenceTerminal(ics(**keys), Design()))


class Quirky(applications.Emvco):
    """Has every habit that sets one real application apart from the others."""

    def next_command(self, response):
        is_short = len(response) < 6
        if (is_short and (response[1] == 0x70 or response[0] == 0xFF)) or len(response) > 256 + 2:
            return None
        return super().next_command(response)


def test_the_cases_stay_out_of_the_ways_in_which_real_applications_differ():
    design = Design(
        Tuning(thinking_time=1_785_000, first_thinking_time=1_785_000),
        type("T", (Terminal,), {"application": lambda _: Quirky()}),
    )
    results = run(design, *PROTOCOL, "EXTRA", "SWEEP.101", reaction_timeout_ms=1, **EMVCO)
    assert [number for number, result in results.items() if result.verdict not in ("pass", "not_applicable")] == [
        "1CF.151.00"
    ]
    assert results["1CF.151.00"].verdict == "not_testable" and "never shows the status" in results["1CF.151.00"].reason
    assert any("Not seen: the status" in note for note in results["1CF.155.01"].notes)
    assert not any("Not seen" in note for note in results["1CF.058.00"].notes)
    assert any("261 bytes was cut to 256" in note for note in results["1CF.009.00"].notes)


@pytest.mark.parametrize(("link", "number"), [(T0, "1CF.010.00"), (T1, "1CF.060.00")])
def test_the_echo_names_the_byte_that_was_wrong(link, number):
    class Flips(link):
        def transmit(self, command):
            response = bytearray((yield from super().transmit(command)))
            if len(response) > 40:
                response[29] ^= 0x04
            return bytes(response)

    [finding] = run(Design(**{link.__name__.lower(): Flips}), number, **EMVCO)[number].findings
    assert finding.rule == "transport.response" and "data byte 30 of" in finding.text


def test_the_last_byte_of_a_response_is_proved_in_t0_too():
    class ChangesLast(T0):
        def response(self, data, status, first_status):
            return super().response(data[:-1] + b"\x55" if len(data) > 40 else data, status, first_status)

    assert "data byte 255 of 255" in run(Design(t0=ChangesLast), "1CF.010", **EMVCO)["1CF.010.00"].reason


def test_the_last_byte_is_proved_where_a_case_sends_the_response_to_select():
    class ChangesLastAfterSignal(T0):
        signalled = False

        def signal_error(self, start, value):
            self.signalled = True
            yield from super().signal_error(start, value)

        def response(self, data, status, first_status):
            changed, self.signalled = data[:-1] + b"\x55" if self.signalled else data, False
            return super().response(changed, status, first_status)

    assert verdicts(Design(t0=ChangesLastAfterSignal), "1CF.033", "1CF.034", "1CF.036", **EMVCO) == {"fail"}


@pytest.mark.parametrize(("declared", "cure"), [("visa", "emvco"), ("emvco", "visa")])
@pytest.mark.parametrize("number", ["1CF.001.00", "1CF.058.00", "1CF.063.00"])
def test_the_other_application_is_named_with_its_key(declared, cure, number):
    result = run_cases("reference:other-loopback", number, dut=ics(loopback=declared))[number]
    assert f'set loopback = "{cure}" in the ICS' in result.reason


@pytest.mark.parametrize("application", ["visa", "emvco"])
@pytest.mark.parametrize("atr", [ATR_T0, ATR_T1])
def test_a_vendors_steering_follows_either_application(application, atr):
    def script(card, loopback):
        card.start()
        loopback.exchange()
        assert (loopback.command.case, loopback.command.le) == (2, 8)
        for wanted in (command(3, lc=20), command(2, le=3), command(1), command(4, cla=0x80, ins=0xA8, p1=0)):
            steered = loopback.steer(wanted)
            assert (steered.header[:2], steered.data, steered.le) == (wanted.header[:2], wanted.data, wanted.le)
        assert steered.header[2] == 0
        loopback.exchange(command(2))
        loopback.exchange(command_of_length(50))
        assert len(loopback.command.encode()) == 50
        loopback.finish()

    assert play(script, atr, loopback=application).verdict == "pass"


@pytest.mark.parametrize("application", ["visa", "emvco"])
def test_a_vendors_bytes_follow_either_application(application):
    def script(card, loopback):
        card.start()
        card.expect(header(read := loopback.steer(command(2))))
        response = loopback.response()
        card.send(ack(read), data(response.data), status(response.status))
        loopback.finish()

    assert play(script, ATR_T0, loopback=application).verdict == "pass"


def test_what_an_echo_cannot_bring_is_not_testable():
    def script(card, loopback):
        card.start()
        card.expect(i_block(loopback.command))
        loopback.response(command(3), length=40)

    assert play(script, ATR_T1, **EMVCO).verdict == "not_testable"


def test_a_shorter_get_response_is_a_freedom_of_emv43_alone():
    design = Design(Tuning(longest_get_response=3))
    assert verdicts(design, "1CF.156", "1CF.158", "1CF.159.00") == {"fail"}
    assert verdicts(design, "1CF.00", "1CF.01", "1CF.03", "1CF.15", edition="emv43") == {"pass"}


def test_either_reaction_to_a_time_out_passes_and_is_still_timed():
    keys = {"edition": "emv43", "on_bwt_timeout": "either"}
    results = run(Design(), "1CF.081.0", **keys).values()
    assert {result.verdict for result in results} == {"pass"}
    assert len({len(result.trace.events) > 20 for result in results}) == 2
    assert "fail" in {
        one.verdict for one in run_cases("reference:bwt-short-1-etu", "1CF.081.0", dut=ics(**keys)).values()
    }


def test_under_emv43_no_stimulus_changes_ifsc_within_a_chain():
    for result in run(
        Design(), "1CF.064", "1CF.09", "1CF.10", "SWEEP.401.02", "SWEEP.401.04", edition="emv43"
    ).values():
        blocks = [event.meaning for event in result.trace.events if hasattr(event, "meaning")]
        for index, meaning in enumerate(blocks):
            if (meaning.startswith("S(IFS request") and "254" not in meaning[:18]) or result.case == "1CF.064":
                assert not (
                    meaning.startswith("S(IFS request") and any("more" in one for one in blocks[index - 3 : index])
                )


def test_ids_take_the_editions_suffix():
    results = run(Design(), "1CE.002", "EMV43.001", edition="emv43")
    assert [result.id for result in results.values()] == ["1CE.002.00(43)", "EMV43.001.00(43)", "EMV43.001.01(43)"]
    assert all("emv43" in result.markers and result.official for result in results.values())


@pytest.mark.parametrize("line", ['on_bwt_timeout = "either"', 'supply_class = "B"'])
def test_the_keys_of_emv43_need_that_edition(tmp_path, line):
    path = tmp_path / "ics.toml"
    path.write_text(f'format = 1\n[product]\nkind = "terminal"\n[terminal]\nedition = "emv2000"\n{line}\n')
    with pytest.raises(InputError, match='needs edition = "emv43"'):
        load_ics(path)


def test_init_takes_an_edition_and_an_application_and_says_what_they_are(tmp_path):
    assert emvl1("init", "--edition=emv43", "--loopback=emvco", cwd=tmp_path).returncode == 0
    written = load_ics(tmp_path / "ics.toml")
    assert (written.edition, written.loopback) == ("emv43", "emvco")
    assert "bulletin 246" in (tmp_path / "ics.toml").read_text()
    assert "supply_class" not in ics().as_used["terminal"]


def test_a_terminal_that_sends_no_pps_request_is_within_its_rights():
    assert verdicts(Design(Tuning(sends_pps=False)), "PPS", pps=True) == set()
    assert verdicts(Design(Tuning(pps_rates=(0x12,), sends_idle_pps=False)), "PPS", pps=True) == {"pass"}


def test_the_new_speed_is_not_passed_without_a_change_of_speed():
    for rates in ((), (0x11,)):
        assert verdicts(Design(Tuning(pps_rates=rates)), "PPS.002", "PPS.003", "PPS.004", pps=True) == set()


def test_after_a_change_to_a_longer_etu_twelve_of_the_old_are_enough():
    class Prompt(Terminal):
        def open_link(self, parameters):
            link = super().open_link(parameters)
            self.slot.port.wait_until(self.slot.last_start + 12 * 372)
            self.slot.last_start -= 30 * 512
            return link

    assert verdicts(Design(terminal=Prompt), "PPS.001.04", "PPS.001.14", pps=True) == {"pass"}
    assert verdicts(Design(terminal=Prompt), "PPS.001.00", "PPS.001.10", pps=True) == {"fail"}


@pytest.mark.parametrize("edition", ["emv96", "emv2000", "emv43"])
def test_a_pps_request_may_come_after_the_character_guard_time(edition):
    results = run(Design(Tuning(pps_delay=Offset())), "PPS", "1CF.007", pps=True, edition=edition)
    assert {result.verdict for result in results.values()} == {"pass"}
