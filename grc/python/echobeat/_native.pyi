"""The types of grc/binding.cc."""
from typing import Any

class Port:
    name: str
    type: str
    help: str
    optional: bool

class Param:
    name: str
    type: str
    initial: str | None
    help: str
    unit: str | None
    min: float
    max: float
    choices: str | None

class Descriptor:
    name: str
    category: str
    summary: str
    from_plugin: bool
    inputs: list[Port]
    outputs: list[Port]
    params: list[Param]
    def can_change(self, name: str) -> bool: ...

class StreamPort:
    def __init__(self, port: int, is_complex: bool, rate_hz: float, channels: int,
                 is_live: bool = False) -> None: ...

class Adapter:
    def __init__(self, descriptor: Descriptor, label: str, values: dict[str, bytes],
                 inputs: list[StreamPort], outputs: list[StreamPort], owner: Any) -> None: ...
    def ignore_input(self, index: int) -> None: ...
    def set(self, name: str, value: object) -> bool: ...
    def __getattr__(self, setter: str) -> Any: ...
    def input_signature(self) -> Any: ...
    def output_signature(self) -> Any: ...

def find(name: str) -> Descriptor: ...
def descriptors() -> list[Descriptor]: ...
def parse_number(text: str) -> float | None: ...
def take_error() -> bytes | None: ...
