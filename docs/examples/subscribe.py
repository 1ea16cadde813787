import json
import sys
import zmq

socket = zmq.Context().socket(zmq.SUB)
socket.connect(sys.argv[1])  # the endpoint given to --publish
socket.subscribe("beat")
socket.subscribe("end")
while (event := json.loads(socket.recv_multipart()[1]))["type"] != "end":
    print(event["t_s"], event["interval_ms"], flush=True)
