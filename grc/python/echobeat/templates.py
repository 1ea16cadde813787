"""What the generated block definitions call while Companion writes a program."""
import re
from typing import Any


def number(argument: Any) -> str:
    """A field as Python. Companion accepts 40k, but would copy it into the program unchanged."""
    has_suffix = re.fullmatch(r"\(?[-+]?[\d.]+(e[-+]?\d+)?[EPTGMkmunpfa]\)?", str(argument))
    return repr(argument()) if has_suffix else str(argument)


def skipped_ports(block_id: Any) -> str:
    """Statements for the unused stream ports before a used one, which GNU Radio would refuse."""
    block = block_id._param.parent_block
    statements = ""
    for side, ports in (("input", block.sinks), ("output", block.sources)):
        used = [any(port.connections(enabled=True)) for port in ports if port.domain == "stream"]
        for index, is_used in enumerate(used):
            if not is_used and any(used[index:]):
                statements += f"\nechobeat.skip_{side}(self, self.{block.name}, {index})"
    return statements
