"""Reading what a panel sends to the browser, and answering as the browser would."""

import json
import time
from unittest import mock


def frame(panel):
    return json.loads(panel._view.frame)


def picture(panel):
    return json.loads(panel._view.picture)


def chart(panel, plot="m"):
    return frame(panel)["plots"][plot]["chart"]


def curve(panel, name, plot="m"):
    """The curve that has this name in `results`."""
    return next(t for t in chart(panel, plot)["data"] if t["meta"] == name and "fill" not in t)


def legend(panel):
    return [entry["label"] for entry in frame(panel)["legend"]]


def press(panel, call, *arguments):
    panel._view._handle_custom_msg({"call": call, "arguments": arguments}, [])


def ask(panel, call):
    with mock.patch.object(panel._view, "send") as send:
        panel._view._handle_custom_msg({"call": call, "id": "1"}, [])
    reply, files = send.call_args.args
    if "error" in reply:
        raise RuntimeError(reply["error"])
    answer = json.loads(reply["result"])
    return answer | {"file": files[0]} if files else answer


def until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
