# SPDX-License-Identifier: GPL-3.0-or-later
"""OSC 1.0 over loopback, encoded here so that it is independent of liblo."""
import socket
import struct


def padded(data):
    return data + b"\0" * (4 - len(data) % 4)


def encode(address, *arguments):
    tags, body = ",", b""
    for argument in arguments:
        if isinstance(argument, bool):
            tags += "T" if argument else "F"
        elif isinstance(argument, str):
            tags, body = tags + "s", body + padded(argument.encode())
        else:
            tag = "i" if isinstance(argument, int) else "f"
            tags, body = tags + tag, body + struct.pack(">" + tag, argument)
    return padded(address.encode()) + padded(tags.encode()) + body


def decode(packet):
    def string(at):
        end = packet.index(b"\0", at)
        return packet[at:end].decode(), (end + 4) & ~3

    address, at = string(0)
    tags, at = string(at)
    arguments = []
    for tag in tags[1:]:
        if tag == "s":
            value, at = string(at)
        elif tag in "TF":
            value = tag == "T"
        else:
            layout = ">" + {"h": "q"}.get(tag, tag)
            value, at = struct.unpack_from(layout, packet, at)[0], at + struct.calcsize(layout)
        arguments.append(value)
    return address, arguments


class OscClient:
    def __init__(self, port):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.connect(("127.0.0.1", port))
        self.socket.settimeout(30)

    def send(self, address, *arguments):
        self.socket.send(encode(address, *arguments))

    def query_list(self, address):
        self.send(address)
        while True:
            answered, arguments = decode(self.socket.recv(65536))
            if answered == address:
                return arguments

    def query(self, address):
        (value,) = self.query_list(address)
        return value

    def __del__(self):
        self.socket.close()
