"""echobeat's blocks in GNU Radio, which is imported only when one is made.

    signs = echobeat.block(top, "vital_signs", {"in0_rate_hz": 192e3})
    top.connect(source, signs)
"""
from __future__ import annotations

from typing import TYPE_CHECKING, Any, Mapping

from .library import parse_number, text

if TYPE_CHECKING:
    from . import _native

auto = "auto"

MAX_RATE_HZ = 1e10
MAX_CHANNELS = 4096


def _take_number(settings: dict[str, object], name: str, most: float) -> float:
    """Remove a port's field from the settings. Auto gives 0."""
    value = settings.pop(name, auto)
    if value == auto:
        return 0
    number = parse_number(value)
    if number is None or not 0 < number <= most or (name.endswith("channels") and number % 1):
        raise ValueError(f"{name} must be auto, or above 0 and at most {most:g}, not {value!r}")
    return number


def _take_streams(settings: dict[str, object], side: str,
                  ports: list[_native.Port]) -> list[_native.StreamPort]:
    from . import _native
    streams: list[_native.StreamPort] = []
    for place, port in enumerate(ports):
        if port.type == "events":
            continue
        prefix = f"{side}{len(streams)}_"
        kind: object = port.type
        if kind == "real or complex":
            kind = settings.pop(prefix + "type", "float")
            if kind not in ("float", "complex"):
                raise ValueError(f"{prefix}type must be float or complex, not {kind!r}")
        rate_hz = _take_number(settings, prefix + "rate_hz", MAX_RATE_HZ) if side == "in" else 0
        channels = _take_number(settings, prefix + "channels", MAX_CHANNELS) if side == "in" else 0
        is_live = side == "in" and bool(settings.pop(prefix + "live", False))
        streams.append(_native.StreamPort(place, kind == "complex", rate_hz, int(channels),
                                          is_live))
    return streams


def block(parent: Any, name: str, settings: Mapping[str, object] | None = None,
          label: str | None = None) -> _native.Adapter:
    """Make a GNU Radio block for `parent`, a top block or a hierarchical one.

    Besides the block's parameters, the settings may hold fields of its stream ports, which are
    numbered from 0. in0_type and out0_type are "float" or "complex", where a port can be either.
    in0_rate_hz and in0_channels describe a stream that comes from a stock source, and in0_live
    says that it comes in real time.

    The block has a set_NAME(value) for each parameter that can change while it runs.
    """
    try:
        from gnuradio import gr

        from . import _native
    except ImportError as error:
        raise ImportError("echobeat.block() needs GNU Radio 3.10, and an echobeat built with it. "
                          "echobeat.analyze() works without") from error
    descriptor = _native.find(name)
    rest = dict(settings or {})
    inputs = _take_streams(rest, "in", descriptor.inputs)
    outputs = _take_streams(rest, "out", descriptor.outputs)
    owner = parent._impl if isinstance(parent, gr.top_block) else None
    values = {key: text(value) for key, value in rest.items()}
    return _native.Adapter(descriptor, label or name, values, inputs, outputs, owner)


def skip_input(parent: Any, adapter: _native.Adapter, index: int) -> None:
    """Leave an optional stream input unused while a later one is connected."""
    from gnuradio import blocks
    adapter.ignore_input(index)
    item_size = adapter.input_signature().sizeof_stream_item(index)
    parent.connect(blocks.null_source(item_size), (adapter, index))


def skip_output(parent: Any, adapter: _native.Adapter, index: int) -> None:
    """Leave a stream output unused while a later one is connected."""
    from gnuradio import blocks
    item_size = adapter.output_signature().sizeof_stream_item(index)
    parent.connect((adapter, index), blocks.null_sink(item_size))


def take_error() -> str | None:
    """The error that stopped a graph, if any. One that nobody takes sets the exit status."""
    from . import _native
    error = _native.take_error()
    return None if error is None else error.decode(errors="replace")
