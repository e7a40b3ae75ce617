"""A plant for tests, of real parts on loopback: a Modbus device and an MQTT broker."""
