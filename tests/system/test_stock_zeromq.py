"""Our ZeroMQ blocks against the real ones of GNU Radio, in both directions."""
import json
from contextlib import contextmanager

import numpy as np
import pytest
import zmq

from peers import wait_until
from support import analyze, echobeat, simulate

pytest_plugins = ["peers"]

gr = pytest.importorskip("gnuradio.gr", reason="needs GNU Radio")
blocks = pytest.importorskip("gnuradio.blocks")
zeromq = pytest.importorskip("gnuradio.zeromq")
pmt = pytest.importorskip("pmt")

ANY_PORT = "tcp://127.0.0.1:*"
TIMEOUT_MS = 20
RAMP = np.arange(60_000, dtype=np.float32)
BEATS = "simulator scene=displacement duration_s=10 ; simulator.events ! "


@contextmanager
def running(*chain, messages=()):
    graph = gr.top_block()
    if chain:
        graph.connect(*chain)
    for connection in messages:
        graph.msg_connect(*connection)
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


def foreign_tags():
    values = [pmt.to_pmt({"a": (1, 2.5, 1j)}), pmt.init_c64vector(2, [1, 2]), pmt.from_uint64(7),
              pmt.make_vector(3, pmt.PMT_NIL), pmt.init_s16vector(3, [1, 2, 3]), pmt.PMT_T,
              pmt.from_long(2**40), pmt.init_u8vector(1, [1]), pmt.init_f32vector(1, [1])]
    return [gr.tag_utils.python_to_tag((900 * n, pmt.intern("other"), value, pmt.intern("test")))
            for n, value in enumerate(values)]


@pytest.mark.parametrize("tags", [False, True])
@pytest.mark.parametrize("kind, sample_type, size, vlen, scale", [
    ("f", "f32", 4, 1, 1), ("c", "cf32", 8, 3, 1), ("s", "s16", 2, 2, 32768)])
def test_from_a_stock_push_sink(tags, kind, sample_type, size, vlen, scale):
    numbers = RAMP % 30000
    items = {"f": numbers, "c": numbers.view(np.complex64), "s": numbers.astype(int)}[kind]
    source = getattr(blocks, f"vector_source_{kind}")(items.tolist(), False, vlen, foreign_tags())
    sink = zeromq.push_sink(size, vlen, ANY_PORT, TIMEOUT_MS, tags)
    with running(source, sink):
        echobeat("run", f"zmq_source address={sink.last_endpoint()} sample_type={sample_type} "
                 f"channel_count={vlen} rate_hz=1k duration_s={len(items) / vlen / 1000} ! "
                 "file_sink path=got.npy")
    assert np.array_equal(np.load("got.npy").ravel(), items / scale)


@pytest.mark.parametrize("tags", [False, True])
@pytest.mark.parametrize("ours, theirs", [("push", "pull"), ("pub topic=echo", "sub")])
def test_to_a_stock_source(tags, ours, theirs):
    np.save("sent.npy", RAMP.reshape(-1, 2))
    key = [-1, "echo"] if theirs == "sub" else []
    source = getattr(zeromq, f"{theirs}_source")(4, 2, "ipc://out", TIMEOUT_MS, tags, *key)
    sink = blocks.vector_sink_f(2)
    with running(source, sink):
        echobeat("run", "file_source path=sent.npy rate_hz=1k ! zmq_sink address=ipc://out "
                 f"pattern={ours} subscribers=1 tags={'on' if tags else 'off'}")
        wait_until(lambda: len(sink.data()) == len(RAMP))
    assert np.array_equal(sink.data(), RAMP)
    if tags:
        first, *_, last = ((tag.offset, pmt.to_python(tag.key), pmt.to_python(tag.value))
                           for tag in sink.tags())
        assert first == (0, "echobeat_stream", dict(
            version=1, type="real", channels=2, rate_hz=1000, start_s=0, frame=0, clock_unix_s=0,
            wavelength_mm=0, unit="", names=""))
        assert last == (len(RAMP) // 2 - 1, "echobeat_end", 30)


def test_description_and_end_pass_through_stock_blocks(peers):
    simulate("echo.wav", "--duration", 10, "--rate", "96k")
    sink = zeromq.push_sink(4, 1, ANY_PORT, TIMEOUT_MS, True)
    with running(zeromq.pull_source(4, 1, "ipc://raw", TIMEOUT_MS, True), sink):
        peers.block("file_source path=echo.wav --out ipc://raw")
        relayed = analyze(sink.last_endpoint(), "--method", "muhd")
    assert relayed["beats"] == analyze("echo.wav", "--method", "muhd")["beats"]
    assert len(relayed["beats"]) > 7 and relayed["duration_s"] == 10


def test_analyze_pulls_bare_samples_from_a_stock_push_sink():
    echobeat("run", "simulator duration_s=10 rate_hz=96k ! file_sink path=echo.f32")
    options = "--sample-type", "f32", "--rate", "96k", "--duration", 10
    sink = zeromq.push_sink(4, 1, ANY_PORT, TIMEOUT_MS)
    with running(blocks.file_source(4, "echo.f32"), sink):
        pulled = analyze(sink.last_endpoint(), *options)
    assert len(pulled["beats"]) > 7
    assert pulled["beats"] == analyze("echo.f32", *options)["beats"]


def test_joining_a_stock_pub_sink_late_keeps_its_clock():
    sink = zeromq.pub_sink(4, 1, ANY_PORT, TIMEOUT_MS, True, -1, "echo")
    with running(blocks.vector_source_f(RAMP, True), blocks.throttle(4, 50_000), sink):
        wait_until(lambda: sink.nitems_read(0) > 0)
        echobeat("block", "file_sink", "path=got.csv", "--in", sink.last_endpoint(), "--subscribe",
                 "--topic", "echo", "--tags", "--rate", 1000, "--sample-type", "f32",
                 "in.duration_s=5")
    t_s, value = np.loadtxt("got.csv", delimiter=",", skiprows=1).T
    assert t_s[0] > 0 and len(t_s) == 5000
    assert np.array_equal(np.round(t_s * 1000) % len(RAMP), value)


def test_pmt_events_pass_through_stock_message_blocks(peers):
    expected = echobeat("run", BEATS + "result_sink format=jsonl").stdout
    source = zeromq.sub_msg_source("ipc://events", TIMEOUT_MS)
    sink, store = zeromq.push_msg_sink(ANY_PORT, TIMEOUT_MS), blocks.message_debug()
    with running(messages=[(source, "out", store, "store"), (source, "out", sink, "in")]):
        receiver = peers.block(f"result_sink format=jsonl --in {sink.last_endpoint()}")
        echobeat("run", BEATS + "event_publisher address=ipc://events format=pmt subscribers=1")
        assert receiver.finish().out == expected
        wait_until(lambda: store.num_messages() == expected.count("\n"))
    seen = [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]
    assert seen == [pytest.approx(json.loads(line), abs=1e-6) for line in expected.splitlines()]


def test_publish_format_pmt(peers):
    simulate("echo.wav", "--duration", 5)
    subscriber = peers.socket(zmq.SUB, connect="ipc://events")
    subscriber.subscribe("")
    analyze("echo.wav", "--publish", "ipc://events", "--publish-format", "pmt",
            "--wait-for-subscriber")
    while (event := pmt.to_python(pmt.deserialize_str(subscriber.recv())))["type"] != "end":
        pass
    assert event == {"type": "end", "t_s": 5}
