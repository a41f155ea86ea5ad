import sys

import msgpack
from paho.mqtt import subscribe


def show(client, userdata, message):
    if message.topic.endswith("/metrics"):
        packet = msgpack.unpackb(message.payload)
        print(packet["athlete"], packet["activity"], packet["gait"]["cadence_spm"])


subscribe.callback(show, "gait/+/metrics", qos=1, hostname="127.0.0.1", port=int(sys.argv[1]) if sys.argv[1:] else 1883)
