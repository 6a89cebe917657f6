#!/usr/bin/env python3
"""Publishes ticks to Tickmark, and loses none. It reads one JSON tick on each line of its standard input:

    python3 examples/feed.py nats://127.0.0.1:4222 myfeed < ticks.jsonl

It sends each until NATS has stored it, then waits until Tickmark has applied them, and prints any that were refused.
It needs only the standard library, and so has no TLS or passwords. For those, put the nats-py client in place of Nats.
"""
import json
import socket
import sys
import time
import uuid
from urllib.parse import urlsplit

# Seconds to keep trying. This outlasts an election in a cluster, and stays within the two minutes for which NATS
# remembers a message's id.
PATIENCE = 90


class Nats:
    """Just enough of the NATS protocol to send a request. After any failure it connects afresh."""

    def __init__(self, url):
        self.address = urlsplit(url).hostname, urlsplit(url).port or 4222
        self.wire = None

    def request(self, subject, body, message_id=None):
        try:
            if not self.wire:
                self.connect()
            headers = "NATS/1.0\r\n" + (f"Nats-Msg-Id: {message_id}\r\n" if message_id else "") + "\r\n"
            sizes = f"{len(headers)} {len(headers) + len(body)}"
            self.send(f"HPUB {subject} {self.inbox} {sizes}\r\n{headers}".encode() + body)
            return self.receive()
        except OSError:
            self.wire = None  # a late answer must not pass for the next request's
            raise

    def connect(self):
        self.wire = socket.create_connection(self.address, timeout=2).makefile("rwb")
        self.inbox = "_INBOX." + uuid.uuid4().hex
        self.send(f'CONNECT {{"verbose":false,"headers":true,"no_responders":true}}\r\nSUB {self.inbox} 1'.encode())

    def send(self, data):
        self.wire.write(data + b"\r\n")
        self.wire.flush()

    def receive(self):
        while words := self.wire.readline().split():
            if words[0] == b"PING":
                self.send(b"PONG")
            elif words[0] == b"-ERR":
                raise OSError(b" ".join(words).decode())
            elif words[0] in (b"MSG", b"HMSG"):
                headers = int(words[-2]) if words[0] == b"HMSG" else 0
                message = self.wire.read(int(words[-1]) + 2)
                if len(message) < int(words[-1]) + 2 or not message[headers:-2]:
                    raise OSError("no answer")
                return json.loads(message[headers:-2])
        raise OSError("the connection was closed")


def retry(attempt):
    """Calls attempt until it raises no OSError, or patience runs out."""
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return attempt()
        except OSError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.2)


def publish(nats, source, tick):
    """Returns the message's sequence in the stream. Every try has the same id, so NATS stores only one of them."""
    message_id = f"{source}-{uuid.uuid4()}"

    def attempt():
        nonlocal message_id
        ack = nats.request(f"tickmark.in.tick.{source}", tick, message_id)
        if "error" in ack:
            raise OSError(ack["error"]["description"])
        if not ack["seq"]:  # NATS 2.10 remembers the id of a message that it refused
            message_id = f"{source}-{uuid.uuid4()}"
            raise OSError("acknowledged, but not stored")
        return ack["seq"]

    return retry(attempt)


def refusals(nats, source, first, last):
    """Waits until the messages from first to last have been applied or refused, and yields the refusals."""
    question = {"from": first, "through": last}

    def attempt():
        receipt = nats.request(f"tickmark.receipt.{source}", json.dumps(question).encode())
        if "barrier" in receipt:
            question["barrier"] = receipt["barrier"]
        if not receipt.get("applied"):
            raise OSError(f"stored, but not yet applied: {receipt}")
        return receipt

    while True:
        receipt = retry(attempt)
        for rejection in receipt.get("rejections", []):
            yield rejection["reason"]["message"]
            question.update({"from": rejection["sequence"], "from_item": rejection["item"] + 1})
        if not receipt.get("more"):
            return


def main(url, source):
    nats = Nats(url)
    sequences = [publish(nats, source, line.strip()) for line in sys.stdin.buffer]  # one at a time, which keeps them in order
    refused = list(refusals(nats, source, sequences[0], sequences[-1])) if sequences else []
    for reason in refused:
        print("refused:", reason)
    print(f"{len(sequences)} sent, {len(refused)} refused")


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) == 3 else __doc__)
