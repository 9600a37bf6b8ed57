"""Products built with a header that stands between them and the HAL."""

import subprocess

from .building import HERE, SDK, compile_c


def with_header(program, header, *sources):
    folders = {f"-I{folder}" for folder in (SDK, *(source.parent for source in sources))}
    joined = program.with_suffix(".o")
    subprocess.run(["cc", "-r", "-nostdlib", "-include", HERE / header, *folders, *sources, "-o", joined], check=True)
    return compile_c(program, joined)


def set_variables(monkeypatch, **values):
    for name, value in values.items():
        monkeypatch.setenv(name, str(value))


def rules(result):
    return [finding.rule for finding in result.findings]
