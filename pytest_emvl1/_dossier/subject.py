"""Keeping a dossier to one product: one firmware, run by one command, or one model."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from .._input.errors import InputError
from .._record.result import Result
from .contents import was_on_the_line
from .header import Firmware, Header

ELSEWHERE = "Give another folder, or --emvl1-overwrite to start again."
_PUT_BACK = "Put the first one back and add --emvl1-resume, or start again with --emvl1-overwrite."
_EXEC_BENCH = re.compile(r"exec: (.*) \(firmware built for a PC\)")


def portable(words: Iterable[str]) -> list[str]:
    """A command's words without the working folder, which CI jobs do not share."""
    return [word.replace(f"{Path.cwd()}{os.sep}", "").removeprefix("./") for word in words]


class Subject:
    """Its methods change the header that it is given, and raise InputError for another product."""

    def __init__(self, path: Path, header: Header) -> None:
        self._path, self._header = path, header
        self._is_fixed = self._awaits_firmware = False
        self.evidence_only = False
        """A simulated bench merely stands in, while evidence is added to the dossier of another product."""

    def take_over(self, old: Header, results: Iterable[Result], remote: bool, has_evidence: bool) -> None:
        new = self._header
        self._is_fixed = bool(old.firmware) or any(map(was_on_the_line, results))
        stands_in = bool(new.model and not new.firmware and has_evidence)
        if self._is_fixed:
            self._awaits_firmware = remote and bool(old.firmware) and not new.firmware
            firmware = old.firmware if self._awaits_firmware else new.firmware
            if (_sum(firmware), new.model) != (_sum(old.firmware), old.model):
                if not stands_in:
                    raise self._refusal(old.subject, new.subject)
                self.evidence_only = True
        if (self._is_fixed or old.named_firmware) and (new.named_firmware or not self.evidence_only):
            self._check_named(old.named_firmware)
        if self._is_fixed:
            if not self.evidence_only:
                self._check_command(old)
            new.firmware, new.model, new.named_firmware = old.firmware, old.model, old.named_firmware
            new.arguments, new.argument_files, new.runs_script = old.arguments, old.argument_files, old.runs_script

    def see_program(self, result: Result, firmware: Firmware | None) -> Firmware | None:
        """What the bench ran for a result. It is given back if the header has yet to name it."""
        header = self._header
        is_telling = firmware or (self._awaits_firmware and was_on_the_line(result))
        if not is_telling or _sum(firmware) == _sum(header.firmware):
            return None
        if header.firmware or self._is_fixed:
            found = f"the firmware {firmware}" if firmware else "no firmware file"
            raise InputError(
                f"{self._path} holds results for {header.subject}, and the bench now has {found}. {_PUT_BACK}"
            )
        return firmware

    def see_files(self, named: Iterable[Firmware], in_arguments: Mapping[str, str]) -> bool:
        """The files as they are after a subcase. Tells whether that changed the header."""
        header = self._header
        for file in named:
            if file.sha256 not in _sums(header.named_firmware):
                raise InputError(f"{file.name} of --emvl1-firmware was replaced during the run. {_PUT_BACK}")
        # Such a file may be the command's log, so a change cannot stop the run. The cover names it instead.
        changed = [name for name, was in header.argument_files.items() if was and in_arguments.get(name, was) != was]
        header.argument_files = header.argument_files | dict.fromkeys(changed)
        return bool(changed)

    def _check_named(self, old: list[Firmware]) -> None:
        new = self._header.named_firmware
        if _sums(old) != _sums(new):
            before, after = (" and ".join(map(str, files)) for files in (old, new))
            raise self._refusal(before or "unnamed firmware", f"{after or 'no file'} with --emvl1-firmware", "names")

    def _check_command(self, old: Header) -> None:
        new = self._header
        arguments = _described_arguments(old, new) if old.arguments is None else old.arguments
        if arguments != new.arguments:
            raise self._refusal(f"a command with {_in_words(arguments)}", f"it {_in_words(new.arguments)}", "gives")
        for name, digest in old.argument_files.items():
            if digest and (found := new.argument_files.get(name)) != digest:
                raise self._refusal(
                    f"a command that was given {Firmware(name, digest)}",
                    f"it {Firmware(name, found)}" if found else "it no such file",
                    verb="gives",
                )

    def _refusal(self, old: str, new: str, verb: str = "tests") -> InputError:
        return InputError(f"{self._path} holds results for {old}, and this run {verb} {new}. {ELSEWHERE}")


def _described_arguments(old: Header, new: Header) -> list[str] | None:
    """The first release kept a command only within the description of its bench."""
    lines = [found[1] for one in old.sittings for bench in one.benches if (found := _EXEC_BENCH.match(bench))]
    if lines and not any(bench.startswith(f"exec: {lines[0]} (") for bench in new.sittings[-1].benches):
        with suppress(ValueError):
            return portable(shlex.split(lines[0], posix=os.name != "nt")[1:])
    return new.arguments


def _in_words(arguments: list[str] | None) -> str:
    return f"the arguments `{shlex.join(arguments)}`" if arguments else "no arguments"


def _sum(firmware: Firmware | None) -> str | None:
    return firmware.sha256 if firmware else None


def _sums(files: Iterable[Firmware]) -> set[str]:
    return {file.sha256 for file in files}
