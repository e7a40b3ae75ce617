"""Draw the head of `opsd demo`'s report as docs/report.svg."""

import os
import subprocess
import sys
from io import StringIO
from pathlib import Path

from rich.console import Console
from rich.terminal_theme import SVG_EXPORT_THEME
from rich.text import Text

# rich's own template would have each reader fetch a web font.
TEMPLATE = """<svg viewBox="0 0 {width} {height}" xmlns="http://www.w3.org/2000/svg"
 xml:space="preserve">
<style>text {{ font: 20.27px "DejaVu Sans Mono", Menlo, Consolas, monospace }}
{styles}</style>
<defs>{lines}</defs>
{chrome}<g transform="translate({terminal_x}, {terminal_y})">{backgrounds}{matrix}</g>
</svg>
"""

if __name__ == "__main__":
    terminal = {"FORCE_COLOR": "1", "NO_COLOR": "", "COLUMNS": "80", "TERM": "xterm"}
    command = [sys.executable, "-m", "opsd", "demo"]
    report = subprocess.check_output(command, env=os.environ | terminal, encoding="utf-8")
    lines = report.splitlines()
    end = next(number for number, line in enumerate(lines) if "Schedule" in line)
    console = Console(record=True, width=80, file=StringIO())
    console.print(Text.from_ansi("\n".join(lines[: end - 1])))
    picture = console.export_svg(title="opsd demo", theme=SVG_EXPORT_THEME, code_format=TEMPLATE)
    Path(__file__).with_name("report.svg").write_text(picture, encoding="utf-8")
