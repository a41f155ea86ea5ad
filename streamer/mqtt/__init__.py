"""MQTT: topics, the publisher with its outbox, and the embedded broker."""
