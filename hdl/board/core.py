"""The rust-hdl core and its ABI, as `hdl/examples/board.rs` prints them."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parents[2]
MODULE = "framelock_core"


@dataclass(frozen=True)
class Core:
    """The core's Verilog and its ABI. A field is a pair of its lowest bit and its width."""

    verilog: str
    constants: dict[str, int]
    registers: dict[str, dict[str, Any]]
    report: dict[str, list[int]]
    frame: dict[str, list[int]]

    @classmethod
    def build(cls, lanes: int | None = None) -> "Core":
        """The core with the board's number of lanes, unless another is given."""
        command = ["cargo", "run", "--quiet", "--package=framelock-hdl", "--example=board"]
        command += [] if lanes is None else ["--", str(lanes)]
        try:
            result = subprocess.run(command, cwd=CHECKOUT, stdout=subprocess.PIPE, check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise SystemExit(f"error: cannot build the core with cargo: {error}") from None
        return cls(**json.loads(result.stdout))

    def write(self, folder: Path) -> Path:
        """Writes the Verilog into a folder, which is made if need be, and returns the file."""
        path = folder / f"{MODULE}.v"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            path.write_text(self.verilog)
        except OSError as error:
            raise SystemExit(f"error: cannot write {path}: {error.strerror}") from None
        return path
