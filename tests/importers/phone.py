"""The HCI log that a phone would have written, had it and not the gateway made a capture's connections."""

import struct
from uuid import UUID

from streamer.capture.reader import CaptureReader
from streamer.engine.inputs import Notification, Sent

YEAR_2000_US, UNIX_2000_US = 0x00E03AB44A676000, 946_684_800_000_000  # on btsnoop's clock, and on Unix's
FRAGMENT_BYTES = 27


def address_of(number):
    return f"C0:00:00:00:00:{number:02X}"


def _uuid(text):
    data = UUID(text).bytes
    return (data[2:4] if text.startswith("0000") and text.endswith("-00805f9b34fb") else data)[::-1]


class Phone:
    def __init__(self, datalink=1002):
        self.datalink, self.unix_us = datalink, UNIX_2000_US
        self.data = bytearray(b"btsnoop\0" + struct.pack(">II", 1, datalink))

    def record(self, packet, is_event, is_received):
        flags = is_received + 2 * is_event
        if self.datalink == 1002:
            packet = (b"\x04" if is_event else b"\x02") + packet
        elif self.datalink == 2001:
            flags = 1 << 16 | (3 if is_event else 5 if is_received else 4)
        stamp_us = self.unix_us - UNIX_2000_US + YEAR_2000_US
        self.data += struct.pack(">IIIIq", len(packet), len(packet), flags, 0, stamp_us) + packet

    def event(self, code, body):
        self.record(bytes([code, len(body)]) + body, True, True)

    def att(self, connection, pdu, is_received):
        frame = struct.pack("<HH", len(pdu), 4) + pdu
        for start in range(0, len(frame), FRAGMENT_BYTES):
            part, boundary = frame[start : start + FRAGMENT_BYTES], 1 if start else 2 * is_received
            self.record(struct.pack("<HH", boundary << 12 | connection, len(part)) + part, False, is_received)

    def connect(self, connection, address, name=None):
        wire = bytes.fromhex(address.replace(":", ""))[::-1]
        if name:
            fields = b"\x02\x01\x06" + bytes([1 + len(name), 0x09]) + name.encode()
            self.event(0x3E, b"\x02\x01\x00\x01" + wire + bytes([len(fields)]) + fields + b"\xc4")
        self.event(0x3E, b"\x01\x00" + struct.pack("<HBB", connection, 0, 1) + wire + bytes(7))

    def disconnect(self, connection):
        self.event(0x05, struct.pack("<BHB", 0, connection, 0x13))

    def discover(self, connection, profile):
        for channel, handle in handles_of(profile).items():
            service, uuid = map(_uuid, profile.channels[channel])
            first = handle & 0xFF00
            self.att(connection, struct.pack("<BHHH", 0x10, first, 0xFFFF, 0x2800), False)
            self.att(connection, struct.pack("<BBHH", 0x11, 4 + len(service), first, first + 0xFF) + service, True)
            self.att(connection, struct.pack("<BHHH", 0x08, handle - 1, first + 0xFF, 0x2803), False)
            self.att(connection, struct.pack("<BBHBH", 0x09, 5 + len(uuid), handle - 1, 0x1A, handle) + uuid, True)


def handles_of(profile):
    services = list(dict.fromkeys(each.service for each in profile.channels.values()))
    channels = enumerate(profile.channels.items(), start=1)
    return {name: 0x100 * (1 + services.index(each.service)) + 3 * place for place, (name, each) in channels}


def log_of(capture, datalink=1002, names=(), discovers=True):
    """Connection and address number n are those of the capture's nth device, from 1."""
    reader, phone = CaptureReader(capture), Phone(datalink)
    phone.unix_us = zero_us = 1000 * reader.settings.started_ms
    links = {}
    for number, device in enumerate(reader.settings.devices, start=1):
        phone.connect(number, address_of(number), dict(names).get(device.position))
        if discovers:
            phone.discover(number, device.load_profile())
        links[device.position] = (number, handles_of(device.load_profile()))
    for item in reader.inputs():
        if isinstance(item, Notification | Sent):
            phone.unix_us, (number, handles) = zero_us + item.time_ns // 1000, links[item.device]
            header = struct.pack("<BH", 0x12 if isinstance(item, Sent) else 0x1B, handles[item.channel])
            phone.att(number, header + item.payload, isinstance(item, Notification))
    return bytes(phone.data)
