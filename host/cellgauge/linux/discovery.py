"""The messages from which Home Assistant makes a device and its entities."""

import json
from collections.abc import Iterator
from typing import NamedTuple

_PREFIX = "homeassistant"


class _Sensor(NamedTuple):
    field: str
    name: str
    unit: str | None
    device_class: str | None
    decimals: int
    state_class: str = "measurement"


_SENSORS = (
    _Sensor("usable_percent", "Battery", "%", "battery", 0),
    _Sensor("voltage_v", "Voltage", "V", "voltage", 2),
    _Sensor("current_a", "Current", "A", "current", 2),
    _Sensor("power_w", "Power", "W", "power", 1),
    _Sensor("remaining_ah", "Charge left", "Ah", None, 2),
    _Sensor("usable_wh", "Energy left", "Wh", "energy_storage", 1),
    _Sensor("to_empty_min", "Time to empty", "min", "duration", 0),
    _Sensor("to_full_min", "Time to full", "min", "duration", 0),
    _Sensor("in_wh", "Energy in", "Wh", "energy", 1, "total_increasing"),
    _Sensor("out_wh", "Energy out", "Wh", "energy", 1, "total_increasing"),
)
_DIAGNOSTICS = (
    _Sensor("soc_percent", "State of charge", "%", None, 1),
    _Sensor("bound_percent", "State of charge bound", "%", None, 1),
    _Sensor("usable_bound_percent", "Usable charge bound", "%", None, 1),
    _Sensor("health_percent", "Health", "%", None, 0),
    _Sensor("cycles", "Cycles", None, None, 0),
)
_BINARY_SENSORS = (("low", "Low", "battery"), ("problem", "Problem", "problem"))


def announcements(name: str, state_topic: str, availability_topic: str) -> Iterator[tuple[str, str]]:
    """Each is a topic, and what to keep in it."""
    common = {
        "state_topic": state_topic,
        "availability_topic": availability_topic,
        "device": {"identifiers": [f"cellgauge_{name}"], "name": name, "model": "cellgauge"},
    }
    for platform, field, config in _entities():
        whole = common | {"unique_id": f"cellgauge_{name}_{field}"} | config
        stated = {key: value for key, value in whole.items() if value is not None}
        yield f"{_PREFIX}/{platform}/cellgauge_{name}/{field}/config", json.dumps(stated)


def _entities() -> Iterator[tuple[str, str, dict[str, object]]]:
    config: dict[str, object]
    for sensor in (*_SENSORS, *_DIAGNOSTICS):
        config = {
            "name": sensor.name,
            "value_template": f"{{{{ value_json.{sensor.field} }}}}",
            "unit_of_measurement": sensor.unit,
            "device_class": sensor.device_class,
            "state_class": sensor.state_class,
            "suggested_display_precision": sensor.decimals,
            "entity_category": "diagnostic" if sensor in _DIAGNOSTICS else None,
        }
        yield "sensor", sensor.field, config
    for field, name, device_class in _BINARY_SENSORS:
        template = f"{{{{ 'ON' if value_json.{field} else 'OFF' }}}}"
        yield "binary_sensor", field, {"name": name, "value_template": template, "device_class": device_class}
