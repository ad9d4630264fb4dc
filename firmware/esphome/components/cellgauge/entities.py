"""What a gauge can publish, and the classes by which Home Assistant knows each."""

import esphome.config_validation as cv
from esphome import const
from esphome.components import binary_sensor, sensor, text_sensor


def _measurement(unit: str, decimals: int, **more: str) -> cv.Schema:
    return sensor.sensor_schema(
        unit_of_measurement=unit,
        accuracy_decimals=decimals,
        state_class=const.STATE_CLASS_MEASUREMENT,
        **more,
    )


_DIAGNOSTIC = const.ENTITY_CATEGORY_DIAGNOSTIC
_AMP_HOURS = "Ah"
_MINUTES = _measurement(const.UNIT_MINUTE, 0, device_class=const.DEVICE_CLASS_DURATION)
_VOLTS = _measurement(
    const.UNIT_VOLT, 3, device_class=const.DEVICE_CLASS_VOLTAGE, entity_category=_DIAGNOSTIC
)
_TOTAL = sensor.sensor_schema(
    unit_of_measurement=const.UNIT_WATT_HOURS,
    accuracy_decimals=1,
    device_class=const.DEVICE_CLASS_ENERGY,
    state_class=const.STATE_CLASS_TOTAL_INCREASING,
)
_LOAD = cv.All(cv.float_with_unit("power", "(w|W)"), cv.Range(min=0.001, max=1e6))

# Each is an `Output` in outputs.h.
SENSORS = {
    "usable_charge": _measurement(const.UNIT_PERCENT, 0, device_class=const.DEVICE_CLASS_BATTERY),
    "state_of_charge": _measurement(const.UNIT_PERCENT, 1, icon="mdi:battery-50"),
    "charge_left": _measurement(_AMP_HOURS, 2, icon="mdi:battery-50"),
    "learned_capacity": _measurement(_AMP_HOURS, 2, icon="mdi:battery", entity_category=_DIAGNOSTIC),
    "bound": _measurement(const.UNIT_PERCENT, 1, icon="mdi:plus-minus", entity_category=_DIAGNOSTIC),
    "usable_bound": _measurement(const.UNIT_PERCENT, 1, icon="mdi:plus-minus", entity_category=_DIAGNOSTIC),
    "time_to_empty": _MINUTES,
    "time_to_full": _MINUTES,
    # Home Assistant has no class for health, and would take a second `battery` for the device's charge.
    "health": _measurement(
        const.UNIT_PERCENT, 0, icon="mdi:battery-heart-variant", entity_category=_DIAGNOSTIC
    ),
    "cycles": sensor.sensor_schema(
        accuracy_decimals=0,
        state_class=const.STATE_CLASS_TOTAL_INCREASING,
        icon="mdi:battery-sync",
        entity_category=_DIAGNOSTIC,
    ),
    "power": _measurement(const.UNIT_WATT, 1, device_class=const.DEVICE_CLASS_POWER),
    "usable_energy": _measurement(const.UNIT_WATT_HOURS, 1, device_class=const.DEVICE_CLASS_ENERGY_STORAGE),
    "time_at_load": _MINUTES.extend({cv.Required("load"): _LOAD}),
    "energy_in": _TOTAL,
    "energy_out": _TOTAL,
    "deepest_discharge": _measurement(
        const.UNIT_PERCENT, 0, icon="mdi:battery-arrow-down", entity_category=_DIAGNOSTIC
    ),
    "time_since_full": _MINUTES,
    "lowest_voltage": _VOLTS,
    "highest_voltage": _VOLTS,
    "weakest_cell": sensor.sensor_schema(
        accuracy_decimals=0, icon="mdi:battery-low", entity_category=_DIAGNOSTIC
    ),
    "stranded_charge": _measurement(_AMP_HOURS, 2, icon="mdi:battery-lock", entity_category=_DIAGNOSTIC),
    "cell_spread": _VOLTS,
}
BINARY_SENSORS = {
    "charging": binary_sensor.binary_sensor_schema(device_class=const.DEVICE_CLASS_BATTERY_CHARGING),
    "full": binary_sensor.binary_sensor_schema(icon="mdi:battery-check"),
    "low": binary_sensor.binary_sensor_schema(device_class=const.DEVICE_CLASS_BATTERY),
    "problem": binary_sensor.binary_sensor_schema(
        device_class=const.DEVICE_CLASS_PROBLEM, entity_category=_DIAGNOSTIC
    ),
}
TEXT_SENSORS = {
    "weakness": text_sensor.text_sensor_schema(icon="mdi:scale-unbalanced", entity_category=_DIAGNOSTIC),
    "problem_cause": text_sensor.text_sensor_schema(icon="mdi:battery-alert", entity_category=_DIAGNOSTIC),
}
ALL = SENSORS | BINARY_SENSORS | TEXT_SENSORS

NEED_CURRENT = ("health", "learned_capacity", "power", "energy_in", "energy_out")
NEED_CELLS = ("stranded_charge", "cell_spread", "weakness")
TOTALS = ("energy_in", "energy_out")
HISTORY = ("deepest_discharge", "time_since_full", "lowest_voltage", "highest_voltage")
METERED = ("power", "usable_energy", "time_at_load", *TOTALS, *HISTORY)
