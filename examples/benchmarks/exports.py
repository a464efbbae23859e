"""Time, memory and size of water's whole run in Clifford+T, as the command writes it."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from cirqcare._report import format_count, format_table

WATER = Path(__file__).resolve().parents[1] / "data" / "water.xyz"
CASES = (
    "--format qasm3",
    "--format qasm3 --fault-tolerant",
    "--format qasm3 --fault-tolerant --measured",
    "--format qasm2 --fault-tolerant --measured --epsilon 6.4e-3",
    "--format qasm2 --fault-tolerant --measured",
    "--format qasm2 --fault-tolerant",
    "--format qir --fault-tolerant --measured",
)


def measure(options: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run"
        command = [sys.executable, "-m", "cirqcare", "export", str(WATER), "--out", str(path)]
        command += f"--part run --clifford-t {options}".split()
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        if child.returncode:
            raise RuntimeError(f"The export with {options} failed.")
        facts = json.loads(Path(f"{path}.json").read_text())
        counts = sum(facts["gates"].values()), facts["t_gates"], facts["estimated_t_gates"]
        figures = path.stat().st_size / 1e6, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
        return [options, *map(format_count, counts), *(f"{figure:,.1f}" for figure in figures)]


def main() -> None:
    head = ["options", "gates", "T gates", "estimated", "file, MB", "CPU s", "memory, MB"]
    print(format_table([head, *map(measure, CASES)]))


if __name__ == "__main__":
    main()
